"""The SAS formats that mark dates and times."""

from datetime import datetime

from casmi_ref.data.formats.statistical.clocks import DAY, SECOND, Clock, TimeFormats

_EPOCH = datetime(1960, 1, 1)
_DATES = "DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA"

SAS_TIMES = TimeFormats(
    {
        _DATES: Clock("date", _EPOCH, DAY),
        "DTDATE": Clock("date", _EPOCH, SECOND),
        "DATETIME|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN": Clock("datetime", _EPOCH, SECOND),
        "TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM": Clock("time", _EPOCH, SECOND),
    },
    others="WORDDAT[EX]|JULIAN|YYMON|YYMMDDC|(MMYY|YYMM|YYQR?)[CDNPS]?|(DT)?(MONYY|YEAR)|DTWKDATX"
    "|DTYYQC|NLDAT[EM][A-Z]*|[A-Z]{3}DF(DD|DE|DT|MY|WDX|WKX)|(IS|E|B)8601D[NXZ]",
)
