# The fields of weights.Weights, which explains them.
cdef struct Weights:
    double usable_gap
    double doubt_h
    double relief_shift
    double ballast
    double ballast_slope
    double ballast_shift
    double intrusion
    double intrusion_shift
    double intrusion_reach
    double urgency
    double urgency_h
    double waiting_cost
    double blocking
    double carry_on
