"""How times and distances are written for people."""


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def miles(distance_nm: float, minimum_nm: float) -> str:
    """With enough decimals that a distance under the minimum never reads as the minimum."""
    decimals = 2
    while distance_nm < minimum_nm <= round(distance_nm, decimals) and decimals < 9:
        decimals += 1
    return f"{distance_nm:,.{decimals}f} NM"
