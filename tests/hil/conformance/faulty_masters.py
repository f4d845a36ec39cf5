"""Masters with one mistake each: `FAULTY` has the check that must catch it, and the reason."""

import hashlib
from typing import NamedTuple

from firmware_protocol import registers as layout
from firmware_protocol import update
from firmware_protocol.image import parse_image
from firmware_protocol.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, Function, Refusal, read
from firmware_protocol.outcome import Outcome
from firmware_protocol.registers import Verdict
from hil.devices.master import EmulatedMaster


class Mistake(NamedTuple):
    master: type
    check: str
    reason: str
    # Other checks that it cannot help failing too.
    also: tuple = ()


FAULTY = []


class Master(EmulatedMaster):
    def __init_subclass__(cls, fails, reason, also=()):
        FAULTY.append(Mistake(cls, fails, reason, also))

    def connect(self, wire):
        """For a mistake in its framing, its slaves or its boot loader."""

    def overlook(self, *outcomes):
        check = self.updater._check
        self.updater._check = lambda: Outcome.NONE if check() in outcomes else check()


class Absent(Master, fails="recognition", reason="no reply; check the address"):
    def handle(self, request):
        return None


class SomethingElse(Master, fails="recognition", reason="expected 0x4350, found 0x5043"):
    def _identity(self):
        return super()._identity()._replace(magic=0x5043)


class ClaimsALongLease(Master, fails="identity", reason="lease in seconds: expected 30, found 60"):
    def _identity(self):
        return super()._identity()._replace(lease_s=60)


class IgnoresTheOffset(Master, fails="identity", reason="identity register 1, read alone"):
    def _read(self, at, count):
        return super()._read(0 if at < layout.IDENTITY_SIZE else at, count)


class LeavesJunkForAbsentSlaves(Master, fails="status", reason="point 15, whose slave is offline"):
    def _status(self):
        return (*super()._status()[:-1], 0xFFFF)


class CountsPointsFromOne(Master, fails="details", reason="point 0: expected 0, found 1"):
    def _detail(self, point):
        return super()._detail(point)._replace(point=(point + 1) % 16)


class ServesInputRegisters(Master, fails="refused reads", reason="function 4: expected 1"):
    def handle(self, request):
        if request.function == Function.READ_INPUT:
            request = request._replace(function=Function.READ_HOLDING)
        return super().handle(request)


class ReadsPastABlock(Master, fails="refused reads", reason="a read of 2 at 0x000a: expected 2"):
    def handle(self, request):
        is_over = request.function == 3 and request.read_at < 11 < sum(request[2:4])
        return (0,) * request.read_count if is_over else super().handle(request)


class MixesUpExceptions(
    Master,
    fails="refused reads",
    reason="0 registers: expected 3, found 2",
    also=("refused writes",),
):
    def handle(self, request):
        reply = super().handle(request)
        return ILLEGAL_ADDRESS if reply is ILLEGAL_VALUE else reply


class IgnoresTheCrc(Master, fails="silence", reason="a frame with a wrong CRC"):
    def connect(self, wire):
        frame = wire.framing.request_frame(read(1, layout.IDENTITY_AT, layout.IDENTITY_SIZE))
        wire.request_mischief.append(
            lambda _, data: [(0, frame if data[:6] == frame[:6] else data)]
        )


class AnswersBroadcasts(Master, fails="silence", reason="in reply to a broadcast"):
    def connect(self, wire):
        wire.devices.append(Alias(self, 0))


class AnswersItsNeighbour(Master, fails="silence", reason="expected silence at address 2"):
    def connect(self, wire):
        wire.devices.append(Alias(self, 2))


class Alias:
    def __init__(self, master, address):
        self.handle, self.address = master.handle, address


class PrintsOnTheBus(Master, fails="silence", reason="bytes beside the reply: expected 0, found 2"):
    def connect(self, wire):
        wire.reply_mischief.append(lambda _, data: [(0, b"ok" + data)])


class Slow(Master, fails="reply time", reason="within 50 ms, found 100 of 100 later"):
    def connect(self, wire):
        wire.reply_mischief.append(lambda _, data: [(0.06, data)])


class SlowNowAndThen(Master, fails="reply time", reason="found 10 of 100 later"):
    replies = 0

    def connect(self, wire):
        wire.reply_mischief.append(self._delay)

    def _delay(self, _, data):
        self.replies += 1
        return [(0.06 * (self.replies % 10 == 0), data)]


class EchoesOneByte(Master, fails="sequence echo", reason="expected 65535, found 255"):
    def _status(self):
        self._echo &= 0xFF
        return super()._status()


class EchoesOnlyWhatItAccepts(Master, fails="sequence echo", reason="echo after a wrong boot id"):
    def _write(self, at, values):
        echo, refusal = self._echo, super()._write(at, values)
        if self._verdict in (Verdict.WRONG_BOOT_ID, Verdict.STALE_TOKEN):
            self._echo = echo
        return refusal


class WritesBeforeItRefuses(Master, fails="refused writes", reason="which must change nothing"):
    def handle(self, request):
        reply = super().handle(request)
        if isinstance(reply, Refusal) and request.function == Function.WRITE_THEN_READ:
            self._write(request.write_at, request.values)
        return reply


_ACTS_ON_IT = ("refused wishes", "lease")


class IgnoresTheBootId(
    Master, fails="boot id", reason="expected 3 (wrong boot id), found 1", also=_ACTS_ON_IT
):
    def _judge(self, command):
        return super()._judge(command._replace(boot_id=command.boot_id and self.boot_id))


class TakesATokenTwice(Master, fails="tokens", reason="a token used before: expected 4"):
    def _accept(self, command):
        issued_s = dict(self._issued_s)
        super()._accept(command)
        self._issued_s = issued_s


class TakesCommandsOutOfOrder(Master, fails="tokens", reason="older than the last used"):
    def _accept(self, command):
        issued_s = {token: s for token, s in self._issued_s.items() if token != command.token}
        super()._accept(command)
        self._issued_s = issued_s


class KeepsFourTokens(Master, fails="tokens", reason="the first of 8 tokens: expected 1"):
    def _status(self):
        self._issued_s.pop((self._token - 3) & 0xFFFF, None)
        return super()._status()


class TokensNeverAge(Master, fails="token life", reason="a token 11 s old: expected 4"):
    def _judge(self, command):
        verdict = super()._judge(command)
        is_old = verdict is Verdict.STALE_TOKEN and command.token in self._issued_s
        return Verdict.ACCEPTED if is_old else verdict


class ObeysProbes(Master, fails="refused wishes", reason="wish in force after a probe"):
    def _judge(self, command):
        if command.boot_id == layout.PROBE_BOOT_ID and command.wish:
            self._set_wish(command.wish)
        return super()._judge(command)


class SwapsTwoPoints(
    Master, fails="relays", reason="point 2 is on and settled: expected [2], found [3]"
):
    def _wish_for(self, slave_index):
        wish = super()._wish_for(slave_index)
        return (0, 2, 1, 3)[wish] if slave_index == 1 else wish


_ANY_SWITCH = ("lease", "lease in silence")


class AlwaysSettled(
    Master, fails="relays", reason="settled: expected [0], found []", also=_ANY_SWITCH
):
    def _survey(self):
        online, _, *rest = super()._survey()
        return online, online, *rest


class SettlesSlowly(Master, fails="relays", reason="settled within 200 ms", also=_ANY_SWITCH):
    def _pass_on_wish(self):
        self._timeline.after(0.4, super()._pass_on_wish)


class Welded(Master, fails="relays", reason="off and settled: expected under 1 A, found 16 A"):
    def connect(self, wire):
        self.slaves[0].outlets[0].welded = True


class HasNoLease(Master, fails="lease", reason="running after 38 s", also=("lease in silence",)):
    def _watch_lease(self):
        pass


class ReadsRenewTheLease(Master, fails="lease", reason="after 38 s of reads, probes"):
    def _status(self):
        self._lease_until_s = self._timeline.mono_s + layout.LEASE_S
        return super()._status()


class RefusedCommandsRenewTheLease(Master, fails="lease", reason="and refused commands"):
    def _judge(self, command):
        if (verdict := super()._judge(command)) is Verdict.STALE_TOKEN:
            self._lease_until_s = self._timeline.mono_s + layout.LEASE_S
        return verdict


class LeaseCountsFromTheCommand(Master, fails="lease", reason="was issued, found 36 s"):
    def _accept(self, command):
        self._issued_s[command.token] = self._timeline.mono_s
        super()._accept(command)


class OnlyANewWishRenews(Master, fails="lease", reason="was issued, found 26 s"):
    def _accept(self, command):
        if command.wish == self.wish != 0:
            self._issued_s[command.token] = self._lease_until_s - layout.LEASE_S
        super()._accept(command)


class LeaseLeavesTheRelay(
    Master,
    fails="lease",
    reason="open after the lease, found it closed",
    also=("lease in silence",),
):
    def _wish_for(self, slave_index):
        if self._timeline.mono_s > self._lease_until_s - 0.01:
            return self.slaves[slave_index].applied or 0
        return super()._wish_for(slave_index)

    def _accept(self, command):
        super()._accept(command)
        self._note_change()


class LooksAtItsLeaseOnlyWhenAsked(
    Master, fails="lease in silence", reason="expected [], found [0]"
):
    def _watch_lease(self):
        pass

    def handle(self, request):
        if self._timeline.mono_s > self._lease_until_s:
            self._set_wish(0)
        return super().handle(request)


class ChecksOnlyTheHash(
    Master,
    fails="tampering, new",
    reason="its signature changed to be refused",
    also=("refusal, foreign",),
):
    def connect(self, wire):
        self.overlook(Outcome.FOREIGN, Outcome.ALTERED)
        self._check_the_rest, self.updater._check = self.updater._check, self._check

    def _check(self):
        image = parse_image(self.updater._received())
        digest = hashlib.sha256(image.data[: image.signed_bytes]).digest()
        return self._check_the_rest() if digest in image.plain.values() else Outcome.ALTERED


class TrustsAnyKey(Master, fails="refusal, foreign", reason="expected this image to be refused"):
    def connect(self, wire):
        self.overlook(Outcome.FOREIGN)


class TakesAnOlderImage(Master, fails="refusal, old", reason="found it ready to boot"):
    def connect(self, wire):
        self.overlook(Outcome.DOWNGRADE)


class BlocksRenewTheLease(Master, fails="lease during update, new", reason="of firmware blocks"):
    def _write(self, at, values):
        if at == update.BLOCK_AT:
            self._lease_until_s = self._timeline.mono_s + layout.LEASE_S
        return super()._write(at, values)


class BootsUnderLoad(Master, fails="boot in use, new", reason="no boot while point 0 is on"):
    def connect(self, wire):
        obey = self.updater.obey
        self.updater.obey = lambda command, in_use: obey(command, in_use=False)


class NeverFallsBack(Master, fails="fall-back, new", reason="a trial of 20 s to end"):
    def connect(self, wire):
        self.updater._end_trial = lambda: None


class KeepsItsBootId(
    Master, fails="fall-back, new", reason="boot id: expected a new one", also=("update, new",)
):
    def boot(self):
        super().boot()
        self.boot_id = 77


class RebootsAfterConfirming(Master, fails="update, new", reason="boot count past the end"):
    def connect(self, wire):
        self.updater._end_trial = self.updater._reboot
