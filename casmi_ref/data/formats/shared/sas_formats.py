"""The SAS formats that mark dates and times, as patterns for their names without the width."""

from datetime import datetime

from casmi_ref.data.formats.shared.clocks import DAY, SECOND, Clock

_EPOCH = datetime(1960, 1, 1)
_DATES = "DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA"
_RARER_DATES = (
    "WORDDAT[EX]|JULIAN|MONYY|YYMON|YYMMDDC|(MMYY|YYMM|YYQR?)[CDNPS]?|YEAR|NLDATE[A-Z]*"
    "|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)"
)
_RARER_DATETIMES = "DT(MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|[A-Z]{3}DFDT|(IS|E|B)8601D[NXZ]"

SAS_CLOCKS = {
    _DATES: Clock("date", _EPOCH, DAY),
    "DTDATE": Clock("date", _EPOCH, SECOND),
    "DATETIME|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN": Clock("datetime", _EPOCH, SECOND),
    "TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM": Clock("time", _EPOCH, SECOND),
    _RARER_DATES: Clock("date", _EPOCH, DAY, was_number=True),
    _RARER_DATETIMES: Clock("datetime", _EPOCH, SECOND, was_number=True),
}
