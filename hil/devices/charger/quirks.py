"""The ways in which real chargers are reported to differ from one that keeps to the standard."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, kw_only=True)
class Quirks:
    """Times are monotonic."""

    # Profiles.
    forgets_profiles_offline: bool = False
    ignores_first_limit: bool = False
    takes_first_period_only: bool = False
    takes_watts_only: bool = False
    refuses_profiles: bool = False
    refuses_connector_0: bool = False
    refuses_higher_levels: bool = False
    ignores_profiles: bool = False
    ignores_default_at_first: bool = False
    applies_after_s: float = 0.0
    # It accepts a connector's profile, and keeps the one that it has.
    discards_offers: bool = False
    refuses_to_clear_levels: bool = False
    # Whichever profiles it is asked to clear.
    clears_all_profiles: bool = False

    # Transactions.
    starts_by_itself: bool = False
    ends_transactions_at_zero: bool = False
    starts_once_a_plug_in: bool = False
    # It has no clock until it is told the time, so no profile applies until then.
    resumes_after_power_cut: bool = False
    # What it calls each transaction, whatever it was told.
    transaction_id: int | None = None
    names_ended_transaction: bool = False

    # Meter values.
    counts_from_zero: bool = False
    labels_kwh_as_wh: bool = False
    gives_current_on_neutral: bool = False
    gives_power_only: bool = False
    sums_currents: bool = False
    # Each value comes in a message of its own.
    splits_samples: bool = False
    gives_first_phase_only: bool = False
    is_quiet_while_suspended: bool = False
    omits_current_while_suspended: bool = False
    fixed_sample_s: float | None = None
    refuses_triggers: bool = False
    reboots_on_many_measurands: bool = False

    # The connection.
    reboots_offline: bool = False
    answers_no_call: bool = False
    cuts_answers_off: bool = False
    sends_twice: bool = False
    needs_fraction_of_second: bool = False
    # Its clock is this far ahead, and is never set.
    own_clock_s: float | None = None
    redials_after_s: float = 2.0
    hands_in_queue_after_s: float = 0.0


# Those that are either on or off.
NAMES = tuple(field.name for field in fields(Quirks) if field.default is False)
