"""Tables of ages and contact matrices, in the shapes that offices and surveys give them. The numbers are made up."""

import itertools

import numpy as np
import pandas as pd
import pytest

from agentepi import InputError
from agentepi.inputs import Doubt, FileOptions, band_of, read_bands, read_contact_matrix

MATRIX = [[4, 2.5, 0.3], [0.7, 5, 0.6], [0.3, 1.8, 2]]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text.replace("/", "\n"), "utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "0-4,100/5-9,300/10+,1600",
        "0,0.05/5,0.15/10,0.8",
        "age,share/0–4,5%/5–9,15%/10 +,80%",
        '"","lower.age.limit","population"/"1",0,100/"2",5,300/"3",10,1600',
        'band,n/"[0,5)",100/"[5,10)",300/"[10,Inf)",1600',
        "band,n/[0,5),100/[5,10),300/10+,1600",
        "[0,5)\t100/[5,10)\t300/10+\t1600",
        "[0,5) 100/[5,10) 300/10+ 1600",
        "0 to 4  100/5 to 9  300/10 and over  1600",
        'Population by age//Age,Estimate/Total,"2,000"/Under 5 years,100/5 to 9 years,300/10 years and over,"1,600"',
        "Label,n/Under 5 years,100/5 to 9 years,300/10 years and over,1600/Median age (years),38/5 years and over,1900",
        "Code,Age,Observation/1,Aged 4 years and under,100/2,Aged 5 to 9 years,300/3,Aged 10 years and over,1600",
        "Alter;Anzahl/unter 5 Jahre;100/5 bis unter 10 Jahre;300/10 Jahre und mehr;1.600/Insgesamt;2.000",
        "age,geo,TIME_PERIOD,OBS_VALUE/TOTAL,AT,2020,2000/Y5-9,AT,2020,300/Y_GE10,AT,2020,1600/Y_LT5,AT,2020,100",
        "sex,age,n/F,0-4,40/F,5-9,200/F,10+,900/M,0-4,60/M,5-9,100/M,10+,700",
        "Age,M,F/0-4,60,40/5-9,100,200/10+,700,900",
        "Age,Males,Females,Total/0-4,60,40,100/5-9,100,200,300/10+,700,900,1600",
        "Age,Number,Percent/0-4,100,5/5-9,300,15/10+,1600,80",
        "age_from,age_to,n/0,4,100/5,9,300/10,,1600",
        "age_00_04,100/age_05_09,300/age_10_plus,1600",
        "0-5,100/5-10,300/10+,1600",
        "0-4,100/05-Sep,300/10+,1600",
        "Area,All ages,0-4,5-9,10+/Town,2000,100,300,1600",
        "0-4,5-9,10+/100,300,1600",
    ],
)
def test_ages(file, text):
    table = read_bands(file(text), "ages", None, FileOptions())
    assert table.names == ["0-4", "5-9", "10+"] and np.allclose(table.values / table.values.sum(), [0.05, 0.15, 0.8])


@pytest.mark.parametrize(("count", "last"), [(18, "85+"), (101, "100+")])
@pytest.mark.parametrize("between", ["/", ","])
def test_unlabelled_ages(file, count, last, between):
    table = read_bands(file(between.join(map(str, range(500, 500 - count, -1)))), "ages", None, FileOptions())
    assert table.names[-1] == last and table.values[1] == 499 and "no labels" in table.notes[-1]


def test_single_years_with_sums_among_them(file):
    text = "Age,n/Under 1,5/1,6/2,7/0-2,18/3,8/4 and over,90"
    table = read_bands(file(text), "ages", None, FileOptions())
    assert table.names == ["0", "1", "2", "3", "4+"] and table.values.tolist() == [5, 6, 7, 8, 90]


def test_sizes_and_a_chosen_column(file):
    text = "Size,2011,2021/One person,5,3/2 persons,3,4/4 or more persons,2,3"
    table = read_bands(file(text), "sizes", "2021", FileOptions())
    assert table.names == ["1", "2", "3", "4+"] and table.values.tolist() == [3, 4, 0, 3]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("0-4,1/10-14,2/15+,3", "line 2: nothing covers the ages from 5 to 9"),
        ("0-4,1/5-9,x/10+,3", "line 2: the value 'x' is not a number"),
        ("0-4,1/5-9,/10+,3", "line 2: the value is empty"),
        ("0-4,1/5-9,2/1O+,3", "line 3: '1O\\+' is not a band"),
        ("age,n/0-4,900/5-9,1,200/10+,300", "line 3: .*Put quotes"),
        ("year,age,n/2020,0-4,1/2020,5+,2/2021,0-4,1/2021,5+,2", "line 4: the band '0-4' is also at line 2"),
        ("age,2011,2021/0-4,5,6/5+,7,9", "several columns hold numbers: '2011', '2021'"),
        ("age,n/0-4,/5-9,2/10+,3", "line 2: the value is empty"),
        ("age/0/1/2/3+", "the bands have no numbers"),
        ("0.2/0.6/0.2", "3 numbers have no labels"),
    ],
)
def test_doubtful_ages_are_refused(file, text, told):
    with pytest.raises(InputError, match=told):
        read_bands(file(text), "ages", None, FileOptions())


def pairs(heading, turned=False):
    names = ["0-17", "18-64", "65+"]
    rows = [
        f"{a},{b},{MATRIX[j][i] if turned else MATRIX[i][j]}" for i, a in enumerate(names) for j, b in enumerate(names)
    ]
    return "/".join([heading, *rows])


@pytest.mark.parametrize(
    ("text", "labelled"),
    [
        ("4,2.5,0.3/0.7,5,0.6/0.3,1.8,2", False),
        ("4e0 2.5 3e-1/0.7 5 0.6/0.3 1.8 2", False),
        ('"","V1","V2","V3"/"1",4,2.5,0.3/"2",0.7,5,0.6/"3",0.3,1.8,2', False),
        (",0,1,2/0,4,2.5,0.3/1,0.7,5,0.6/2,0.3,1.8,2", False),
        ("X1,X2,X3/4,2.5,0.3/0.7,5,0.6/0.3,1.8,2", False),
        ('"","[0,18)","[18,65)","65+"/"[0,18)",4,2.5,0.3/"[18,65)",0.7,5,0.6/"65+",0.3,1.8,2', True),
        ("[0,18) [18,65) 65+/[0,18) 4 2.5 0.3/[18,65) 0.7 5 0.6/65+ 0.3 1.8 2", True),
        ("Kontakte//Alter;0-17;18-64;65+/0-17;4;2,5;0,3/18-64;0,7;5;0,6/65+;0,3;1,8;2/Quelle: Umfrage", True),
        ("0-17,18-64,65+/4,2.5,0.3/0.7,5,0.6/0.3,1.8,2", True),
        ("0,18,65/4,2.5,0.3/0.7,5,0.6/0.3,1.8,2", True),
        ("age,0,18,65/0,4,2.5,0.3/18,0.7,5,0.6/65,0.3,1.8,2", True),
        ("0-17,4,2.5,0.3/18-64,0.7,5,0.6/65+,0.3,1.8,2", True),
        (",0-17,18-64,65+,Total/65+,0.3,1.8,2,4.1/18-64,0.7,5,0.6,6.3/0-17,4,2.5,0.3,6.8", True),
        ("65+,18-64,0-17,age/0.3,2.5,4,0-17/0.6,5,0.7,18-64/2,1.8,0.3,65+", True),
        (pairs("age_contactor,age_contactee,mean"), True),
        (pairs("contact_age,participant_age,mean", turned=True), True),
    ],
)
def test_contact_matrices(file, text, labelled):
    matrix = read_contact_matrix(file(text), FileOptions())
    assert matrix.contacts.tolist() == MATRIX and matrix.lows == ([0, 18, 65] if labelled else None)


def test_a_matrix_in_a_workbook_or_a_frame(tmp_path):
    frame = pd.DataFrame(MATRIX, *[["0-17", "18-64", "65+"]] * 2)
    frame.to_excel(tmp_path / "survey.xlsx", startrow=2, startcol=1)
    for source in (tmp_path / "survey.xlsx", frame):
        matrix = read_contact_matrix(source, FileOptions())
        assert matrix.contacts.tolist() == MATRIX and matrix.lows == [0, 18, 65]


AGES = {"0-4": (60, 40), "5-9": (100, 200), "10+": (700, 900)}  # men and women


def long_ages(heading, row, **breakdowns):
    """A row for each band, sex and further breakdown. Those after the first of each get other numbers."""
    rows = [heading]
    for number, values in enumerate(itertools.product(*breakdowns.values())):
        for band, (men, women) in AGES.items():
            cells = dict(zip(breakdowns, values, strict=True)) | {"band": band, "low": band[:2].strip("-")}
            counts = {"men": men + 7 * number, "women": women + number}
            rows.append(row.format(**cells, **counts, both=sum(counts.values())))
    return "/".join(rows)


UN = long_ages(
    "LocID,Location,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal",
    "{place[0]},{place[1]},Medium,{year},{year}.5,{band},{low},{men},{women},{both}",
    place=[(4, "Northby"), (8, "Southby")],
    year=[2020, 2021],
)
MERGED = long_ages("sex,age,n", "men,{band},{men}/women,,{women}")
US_BANDS = ("Under 5 years", "5 to 9 years", "10 years and over")


def us_wide(**series):
    names = [f"{name}!!AGE!!{band}" for band in US_BANDS for name in series]
    numbers = [str(values[k]) for k in range(3) for values in series.values()]
    codes = [f"S0101_C01_{k:03}E" for k in range(len(names))]
    return "/".join(map(",".join, [["GEO_ID", *codes], ["Geography", *names], ["0400000US01", *numbers]]))


@pytest.mark.parametrize(
    ("text", "only"),
    [
        (UN, {"Location": "Northby", "Time": 2020}),
        (MERGED, None),
        ("age,sex,n/0-4,men,60/,women,40/5-9,men,100/,women,200/10+,men,700/,women,900", None),
        ("sex,age,n/men,0-4,60/,5-9,100/,10+,700/women,0-4,40/,5-9,200/,10+,900", None),
        ("area,age,n/South,0-4,1/,5-9,2/,10+,3/North,0-4,100/,5-9,300/,10+,1600", {"area": "North"}),
        ("Label,Estimate/Total:,2000/Male:,860/0-4,60/5-9,100/10+,700/Female:,1140/0-4,40/5-9,200/10+,900", None),
        ("age,n/Men/0-4,60/5-9,100/10+,700/Total,860/Women/0-4,40/5-9,200/10+,900/Total,1140", None),
        (long_ages("SEX,AGE,POP", "0,{low},{both}/1,{low},{men}/2,{low},{women}"), None),
        (long_ages("age,sex,population_2021", "{band},1,{men}/{band},2,{women}"), None),
        (long_ages("age,a,b,c", "{band},{men},{women},{both}"), None),
        (long_ages("age,Total males,Total females", "{band},{men},{women}"), None),
        (
            long_ages("series,2020", '"Population ages {band}, male",{men}/"Population ages {band}, female",{women}'),
            None,
        ),
        ("Code,Age,Observation/-8,Does not apply,0/1,Aged 4 years and under,100/2,5 to 9,300/3,10 and over,1600", None),
        ("age,n/Y_LT5:Less than 5 years,100/Y5-9:From 5 to 9 years,300/Y_GE10:10 years or over,1600", None),
        ("age,OBS_VALUE/TOTAL,2000/UNK,0/Y5-9,300/Y_LT5,100/Y_OPEN,1600", None),
        ("age,geo\\TIME_PERIOD\t2020 /Y_LT5,AT\t100 p/Y5-9,AT\t300 /Y_GE10,AT\t1600 e/Y_LT5,BE\t: ", {"geo": "AT"}),
        (
            "area,Age: 0 to 4; measures: Value,Age: 5 to 9; measures: Value,Age: 10+; measures: Value/x,100,300,1600",
            None,
        ),
        ("area,0-4,5-9,10+/South,1,2,3/North,100,300,1600", {"area": "North"}),
        ("area,sex,0-4,5-9,10+/North,Males,60,100,700/,Females,40,200,900", None),
        ("area,0-4,5-9,10+/Total,100,300,1600/North,60,100,700/South,40,200,900", None),
        (",Men,,,Women/area,0-4,5-9,10+,0-4,5-9,10+/North,60,100,700,40,200,900", None),
        ("area,m_0_4,m_5_9,m_10_plus,f_0_4,f_5_9,f_10_plus/North,60,100,700,40,200,900", None),
        (us_wide(**{"Estimate!!Total": (100, 300, 1600), "Margin of Error!!Total": (9, 8, 7)}), None),
        (us_wide(**{"Estimate!!Male": (60, 100, 700), "Estimate!!Female": (40, 200, 900), "Percent": (1, 2, 3)}), None),
        (
            "Label,Total!!Estimate,Total!!Margin of Error/.Under 5 years,100,9/.5 to 9 years,300,8/.10+ years,1600,7",
            None,
        ),
        ("0.0e+00 1.0e+02/5.0e+00 3.0e+02/1.0e+01 1.6e+03", None),
        ("2020/0-4,100/5-9,300/10+,1600", None),
        ("Age at year end,Population at year end/2021/0,100/5,300/10,1600", None),
        ("0-4,100/5-9,300/10+,1600/,2000", None),
        ("group,age,n/0-4,0-4,100/5+,5-9,300/5+,10+,1600/Total,Total,2000", None),
        ("AgeStart,AgeSpan,n/0,5,100/5,5,300/10,-1,1600", None),
        ("age_max,age_min,n/4,0,100/9,5,300/,10,1600", None),
    ],
)
def test_ages_as_offices_break_them_down(file, text, only):
    table = read_bands(file(text), "ages", None, FileOptions(only=only))
    assert table.names == ["0-4", "5-9", "10+"] and table.values.tolist() == [100, 300, 1600]
    assert not [note for note in table.notes if isinstance(note, Doubt)]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (UN, "only: {Location: Northby, Time: 2020}.*'Northby', 'Southby'.*'2020', '2021'"),
        ("year,area,0-4,5-9,10+/2021,All Saints,9,9,9/2021,North,1,2,3/2021,South,1,2,4", "only: {area: All Saints}"),
        ("Index,Place,Year,0-4,5+/1,A,2020,1,2/2,A,2021,1,2/3,B,2020,1,2/4,B,2021,1,2", "only: {Place: A, Year: 2020}"),
        ("geo,sex,age,n/A,M,0-4,1/A,F,0-4,2/B,M,0-4,3/B,F,0-4,4", "only: {geo: A}`"),
        ("sex,age,n/M,0-4,1/F,0-4,2/M,5+,3", "the band '5\\+' has no row for 'F'"),
        ("age,n/North/0-4,1/5+,2/South/0-4,3/5+,4", "line 6: the band '0-4' is also at line 3"),
        ("age_max,n/4,100/9,300", "'age_max' seems to say where the bands end"),
        ("/".join(f"{k},{100 - k}" for k in range(9)), "9 numbers have no labels"),
    ],
)
def test_what_cannot_be_told_is_refused(file, text, told):
    with pytest.raises(InputError, match=told):
        read_bands(file(text), "ages", None, FileOptions())


@pytest.mark.parametrize("heading", ["", ",0/", '"","x"/', "AGEGRP,TOT_POP/"])
@pytest.mark.parametrize("first", [0, 1])
def test_an_index_is_no_age(file, heading, first):
    text = heading + "/".join(f"{first + k},{500 - k}" for k in range(18))
    table = read_bands(file(text), "ages", None, FileOptions())
    assert table.lows == list(range(0, 90, 5)) and table.values.tolist() == list(range(500, 482, -1))


def test_a_total_that_is_coded_as_an_age_is_skipped(file):
    for lows, code in ((range(86), 999), (range(1, 19), 0)):
        text = "AGE_CODE,POP/" + "/".join(f"{low},10" for low in lows) + f"/{code},{10 * len(lows)}"
        table = read_bands(file(text), "ages", None, FileOptions())
        assert table.names[-1] == "85+" and set(table.values) == {10}


@pytest.mark.parametrize(
    "text",
    [
        "size_min,size_max,share/1,9,0.5/10,49,0.35/50,199,0.15",
        "1,9,50/10,49,35/50,199,15",
        "from,below,n/1,10,50/10,50,35/50,200,15",
        "upper,lower,n/9,1,50/49,10,35/199,50,15",
        "size,firms,persons/1-9,50,200/10-49,35,700/50-199,15,1500",
        "size,firms/0 employees,400/1-9,50/10-49,35/1-49,85/50-199,15",
    ],
)
def test_sizes_in_bands(file, text):
    table = read_bands(file(text), "sizes", None, FileOptions())
    assert table.names == ["1-9", "10-49", "50-199"] and np.allclose(
        table.values / sum(table.values), [0.5, 0.35, 0.15]
    )


@pytest.mark.parametrize(
    ("text", "told", "is_warning"),
    [
        ("age,Total,born abroad/0-4,100,3/5+,300,40", "Not used: the numbers in column 'born abroad'", False),
        ("age,n/Total,400/0-4,100/5+,300", "not bands: 'Total'", False),
        ("age,n/0-4,100/5-9,300/older,1600", "'older' is not a band, so its 1,600 are left out of 400", True),
        ("age,n/0-4,100/5-9,300/Total,2000", "add up to 400, but the table's total is 2,000", True),
        ("age,n/" + "/".join(f"{k},50" for k in range(18)), "nearly everyone is under 18", True),
    ],
)
def test_no_numbers_are_dropped_in_silence(file, text, told, is_warning):
    (note,) = [note for note in read_bands(file(text), "ages", None, FileOptions()).notes if told in note]
    assert isinstance(note, Doubt) == is_warning


def long_matrix(heading, row, places=("DEU",)):
    names = ["0 to 17", "18 to 64", "65+"]
    rows = [heading]
    for more, place in enumerate(places):
        for (j, contact), (i, person) in itertools.product(enumerate(names), repeat=2):
            rows.append(
                row.format(place=place, person=person, contact=contact, n=MATRIX[i][j] + more, k=len(rows), i=i)
            )
    return "/".join(rows)


PREM = long_matrix(
    "iso3c,setting,location_contact,age_contactor,age_cotactee,mean_number_of_contacts",
    "{place},overall,all,{person},{contact},{n}",
    ("DEU", "FRA"),
)
STACKED = "setting,age,0-17,18-64,65+/all,0-17,4,2.5,0.3/all,18-64,0.7,5,0.6/all,65+,0.3,1.8,2/" + "/".join(
    f"home,{band},1,1,1" for band in ("0-17", "18-64", "65+")
)
SURVEY_ROWS = '/"[0,18)",4,2.5,0.3,120,0.3/"[18,65)",0.7,5,0.6,200,0.5/"65+",0.3,1.8,2,80,0.2'


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (PREM, {"only": {"iso3c": "DEU"}}),
        (STACKED, {"only": {"setting": "all"}}),
        (long_matrix('"",age.group,contact.age.group,contacts,participants', "{k},{person},{contact},{n},1{i}0"), {}),
        (long_matrix("age_group_to,age_group_from,mean,lower,country", "{contact},{person},{n},0.{k},{place}"), {}),
        (long_matrix("part,cnt,a,b", "{person},{contact},1.{k},{n}"), {"numbers": "b"}),
        (long_matrix("part,cnt,2020", "{person},{contact},{n}") + "/65+,NA,0.1", {}),
        ('"",matrix..0.18.,matrix..18.65.,matrix.65.,participants,proportion' + SURVEY_ROWS, {}),
        ("age,0-17,18-64,65+,n,share" + SURVEY_ROWS, {}),
        ("age,young,adult,old,n,share" + SURVEY_ROWS, {"numbers": "young"}),
        ("age,X65.,X0.17,X18.64/0-17,0.3,4,2.5/18-64,0.6,0.7,5/65+,2,0.3,1.8", {}),
        ("age,0-17,18-64,65+,NA/0-17,4,2.5,0.3,0/18-64,0.7,5,0.6,0/65+,0.3,1.8,2,1/NA,1,1,1,1", {}),
        ("age,0-17,18-64,65+/0-17,4,2.5,0.3/18-64,0.7,5,0.6/65+,0.3,1.8,2/participants,120,200,80", {}),
    ],
)
def test_matrices_as_surveys_publish_them(file, text, keys):
    matrix = read_contact_matrix(file(text), FileOptions(only=keys.get("only")), keys.get("numbers"))
    assert matrix.contacts.tolist() == MATRIX and (matrix.lows, matrix.end) == ([0, 18, 65], None)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (PREM, "line 11: .*only: {iso3c: DEU}.*'DEU', 'FRA'"),
        (STACKED, "only: {setting: all}.*'all', 'home'"),
        (long_matrix("part,cnt,a,b", "{person},{contact},1.{k},{n}"), "'a', 'b'. Name one as `numbers`"),
        ("age,young,adult,old,n,share" + SURVEY_ROWS, "3 rows and 5 columns.*`numbers`"),
        (pairs("a,b,n").rpartition("/")[0], "no row has the contacts of '65\\+' with '65\\+'"),
    ],
)
def test_doubtful_matrices_are_refused(file, text, told):
    with pytest.raises(InputError, match=told):
        read_contact_matrix(file(text), FileOptions())


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("4-or-more-person household", (4, None, True)),
        ("1,000 to 2,499 employees", (1000, 2500, False)),
        ("18 and 19 years", (18, 20, False)),
        ("unter 1 Jahr", (0, 1, False)),
        ("[5,100)", (5, 100, False)),
    ],
)
def test_labels(label, band):
    assert band_of(label) == band
