"""One country's deaths, in the layouts that offices and spreadsheets give them."""

import gzip
import json

from tests.formats.readers.files import (
    AGES,
    DEATHS,
    FEMALE_DEATHS,
    HMD_DEATHS,
    MALE_DEATHS,
    deaths_as,
    hmd,
    rows,
    xls,
    xlsx,
    zipped,
)

TIDY = "{year},{age},{sex},{n}"
ROW_OBJECTS = [
    dict(zip(("year", "age", "sex", "deaths"), row, strict=True)) for row in rows(FEMALE_DEATHS, MALE_DEATHS)
]


def by_year(title, cells):
    return [
        [title],
        ["Notes:"],
        ["1. By year of registration."],
        [],
        ["Age", 2001, 2000],
        *(
            [age if age == "2+" else int(age), *row[::-1].tolist()]
            for age, row in zip(AGES, cells, strict=True)
        ),
        [],
        ["Total", *cells.sum(axis=0)[::-1].tolist()],
    ]


def across(header):
    cells = ((t, x, age) for t in (0, 1) for x, age in enumerate(AGES))
    body = (f"{2000 + t};{age};{FEMALE_DEATHS[x, t]};{MALE_DEATHS[x, t]}" for t, x, age in cells)
    return "\n".join([header, *body, ""])


SHEETS = {
    "Contents": [["Deaths registered in 2001"], ["Table 1", "By age group"]],
    "Table 1": [["Table 1: Deaths by age group"], ["Age", 2000, 2001], ["0-4", 5, 6], ["5-9", 7, 8]],
    "Table 4": by_year("Table 4: Male death registrations1 by single year of age", MALE_DEATHS),
    "Table 5": by_year("Table 5: Female death registrations1 by single year of age", FEMALE_DEATHS),
}

DEATHS_LAYOUTS = {
    "hmd v6": HMD_DEATHS,
    "hmd v5": hmd(
        "Xland, Deaths (1x1)     Last modified: 03-Jun-2013, MPv5 (May07)", FEMALE_DEATHS, MALE_DEATHS
    ),
    "hmd without its title": HMD_DEATHS.split("\n", 2)[2],
    "hmd with decimal commas": HMD_DEATHS.replace(".00", ",00"),
    "json rows": ROW_OBJECTS,
    "a json file": json.dumps(ROW_OBJECTS),
    "gzip": gzip.compress(DEATHS.encode()),
    "a zip with junk": zipped(
        {
            "__MACOSX/._d.csv": b"\0\5",
            "d.csv": DEATHS,
            "readme.txt": "Read me, 2024",
            "logo.png": b"\x89PNG\0",
        }
    ),
    "a sheet a sex in xlsx": xlsx(SHEETS),
    "a sheet a sex in xls": xls(SHEETS),
    "sheets named by sex": xlsx({"F": by_year("", FEMALE_DEATHS)[4:], "M": by_year("", MALE_DEATHS)[4:]}),
    "sheets named by year": xlsx(
        {
            str(2000 + t): [
                ["Age", "Women", "Men"],
                *zip(AGES, FEMALE_DEATHS[:, t], MALE_DEATHS[:, t], strict=True),
            ]
            for t in (0, 1)
        }
    ),
    "any order and case": deaths_as("DEATHS, Sex, AGE, Year", "{n}, {sex}, {age}, {year}", sexes="FM"),
    "french": deaths_as(
        "Année;Âge révolu;Sexe;Nombre de décès",
        "{year};{age};{sex};{n},0",
        ages=("moins d'un an", "1 an", "2 ans ou plus"),
        sexes=("Femmes", "Hommes"),
    ),
    "german": deaths_as(
        "Jahr;Alter in Jahren;Geschlecht;Gestorbene",
        "{year};{age};{sex};{n}",
        ages=("unter 1 Jahr", "1 bis unter 2 Jahre", "2 Jahre und älter"),
        sexes="wm",
    ),
    "spanish": deaths_as(
        "Periodo\tEdad\tSexo\tTotal",
        "{year}\t{age}\t{sex}\t{n}",
        ages=("Menores de 1 año", "1 año", "2 y más años"),
        sexes="MH",
    ),
    "italian": deaths_as(
        "Territorio|Anno|Età|Sesso|Decessi",
        "Italia|{year}|{age}|{sex}|{n}",
        ages=("0 anni", "1 anno", "2 anni e più"),
        sexes=("femmine", "maschi"),
    ),
    "dutch": deaths_as(
        '"Geslacht";"Leeftijd";"Perioden";"Overledenen (aantal)"',
        '"{sex}";"{age}";"{year}*";"{n}"',
        ages=("0 jaar", "1 jaar", "2 jaar of ouder"),
        sexes=("Vrouwen", "Mannen"),
    ),
    "sexes in iso codes": deaths_as("year,age,sex,deaths", TIDY, sexes="21"),
    "an index column": deaths_as(",year,age,sex,deaths", "7," + TIDY),
    "written by R": "\n".join(
        ['"Year" "Age" "Sex" "Deaths"']
        + [f'"{k}" {y} "{a}" "{s}" {n}' for k, (y, a, s, n) in enumerate(rows(FEMALE_DEATHS, MALE_DEATHS), 1)]
    ),
    "aligned labels with spaces": deaths_as(
        "Year   Age            Sex     Number of deaths",
        "{year}   {age:<15}{sex:<8}{n}",
        ages=("< 1 year", "1 year", "2 and over"),
    ),
    "titles, blank rows and notes": "Deaths by year, age, sex\nXland, 2000, 2001\n,,,\n"
    + DEATHS.replace("\n2001,0,f", "\n\n,,,\n2001,0,f")
    + "\nSource: Statistics Xland, 2024\n1,Provisional figures for the last year\n",
    "total and unknown rows": DEATHS
    + "2000,Total,male,150\n2000,Unknown,male,0\n2000,0,unknown,0\nTotal,,,426\n",
    "a closing row that sums every column": DEATHS + "Total,4000,,426\n",
    "a row of units": DEATHS.replace("deaths\n", "deaths\n,-,,-\n"),
    "labels with exponents": deaths_as(
        "year,age,sex,deaths", "{year:.18e},{age},{sex},{n}", ages=("0.0E+00", "1E+00", "2+")
    ),
    "spaces that do not break": HMD_DEATHS.replace("Year ", "Year\u00a0").replace("00  ", "00\u00a0 "),
    "varones and mujeres down": deaths_as("Año;Edad;Sexo;Defunciones", "{year};{age};{sex};{n}", sexes="MV"),
    "mannen and vrouwen down": deaths_as(
        "Jaar;Leeftijd;Geslacht;Aantal", "{year};{age};{sex};{n}", sexes="VM"
    ),
    "varones and mujeres across": across("Año;Edad;M;V"),
    "sexes in a phrase": across("Année;Âge;Sexe féminin;Sexe masculin"),
    "sheets named by a letter": xlsx(
        {"deaths_f": by_year("", FEMALE_DEATHS)[4:], "deaths_m": by_year("", MALE_DEATHS)[4:]}
    ),
    "titles with adjectives": xlsx(
        {"1": by_year("Décès féminins", FEMALE_DEATHS), "2": by_year("Männliche Gestorbene", MALE_DEATHS)}
    ),
    "centred headings": """
        ,,2000,,,2001 provisional,
        Age,Males,Females,Total,Males,Females,Total
        0,40,10,50,41,11,52
        1,50,20,70,51,21,72
        2+,60,30,90,61,31,92
    """,
    "tables side by side": """
        Males,,,,Females,,
        Age,2000,20011),,Age,2000,20011)
        0,40,41,,0,10,11
        1,50,51,,1,20,21
        2+,60,61,,2+,30,31
    """,
    "sections that carry their totals": """
        Age,2000,2001
        Females,60,63
        0,10,11
        1,20,21
        2+,30,31
        Males,150,153
        0,40,41
        1,50,51
        2+,60,61
    """,
    "subtotals": DEATHS + "2000,0-1,male,90\n2000,1+,male,110\n",
    "a repeated header": DEATHS.replace("2001,0,f", "year,age,sex,deaths\n2001,0,f"),
    "a repeated row": DEATHS + "2000,0,female,10.0\n",
    "a series with a total": deaths_as(
        "cause,year,age,sex,deaths", f"Total,{TIDY}\nCancer,{{year}},{{age}},{{sex}},1"
    ),
    "measures down a column": deaths_as(
        "year,age,sex,measure,value", "{year},{age},{sex},Deaths,{n}\n{year},{age},{sex},Death rate,0.1"
    ),
    "eurostat sdmx": deaths_as(
        "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:DEMO_MAGEC(1.0),15/05/25 23:00:00,A,NR,{sex},{age},XY,{year},{n},",
        ages=("Y_LT1", "Y1", "Y_OPEN"),
        sexes="FM",
    ),
    "sdmx with codes and labels": deaths_as(
        "sex: Sex,age: Age class,TIME_PERIOD: Time,OBS_VALUE",
        "{sex},{age},{year},{n}",
        ages=("Y_LT1:Less than 1 year", "Y1:1 year", "Y_GE2:2 years or over"),
        sexes=("F:Females", "M:Males"),
    ),
    "eurostat bulk": """
        freq,unit,sex,age,geo\\TIME_PERIOD\t1999 \t2000 \t2001
        A,NR,F,TOTAL,XY\t: \t60 \t63 p
        A,NR,F,UNK,XY\t: \t0 \t0
        A,NR,F,Y1,XY\t: \t20 \t21 ep
        A,NR,F,Y_LT1,XY\t: c\t10 b\t11 p
        A,NR,F,Y_OPEN,XY\t: \t30 \t31 p
        A,NR,M,Y1,XY\t: \t50 \t51 p
        A,NR,M,Y_LT1,XY\t: \t40 \t41 p
        A,NR,M,Y_OPEN,XY\t: \t60 \t61 p
    """,
    "cdc wonder with totals": deaths_as(
        '"Notes"\t"Year"\t"Year Code"\t"Sex"\t"Single-Year Ages"\t'
        '"Single-Year Ages Code"\tDeaths\tCrude Rate',
        '\t"{year}"\t"{year}"\t"{sex}"\t"{age}"\t"{age[0]}"\t{n}\tUnreliable',
        ages=("0 years", "1 year", "2+ years"),
    )
    + '"Total"\t"2001"\t"2001"\t\t\t\t216\t1.5\n"Total"\t\t\t\t\t\t426\t1.5\n"---"\n"Dataset: 1999-2019"\n',
    "genesis flat file": deaths_as(
        "Statistik_Code;Statistik_Label;Zeit_Code;Zeit_Label;Zeit;2_Merkmal_Label;2_Auspraegung_Code;"
        "2_Auspraegung_Label;3_Merkmal_Label;3_Auspraegung_Label;BEV002__Gestorbene__Anzahl",
        "12613;Statistik der Sterbefälle;JAHR;Jahr;{year};Geschlecht;GES{sex[0]};{sex};Altersjahre;{age};{n}",
        ages=("unter 1 Jahr", "1-Jährige", "2 Jahre und mehr"),
        sexes=("weiblich", "männlich"),
    ),
    "years across, labels written once": """
        Gestorbene: Xland, Jahre, Geschlecht;;;
        ;;2000;2001
        weiblich;unter 1 Jahr;10;11
        ;1-Jährige;20;21
        ;2 Jahre und mehr;30;31
        ;Alter unbekannt;-;-
        männlich;unter 1 Jahr;40;41
        ;1-Jährige;50;51
        ;2 Jahre und mehr;60;61
        ;Insgesamt;150;153
        __________
        Stand: 08.04.2020 / 16:55:29
    """,
    "ages across": """
        Year,Sex,0,1,2+,All ages
        2000,F,10,20,30,60
        2001,F,11,21,31,63
        2000,M,40,50,60,150
        2001,M,41,51,61,153
    """,
    "years over sexes": """
        ,2000,,,2001,,
        Age,Total,Males,Females,Total,Males,Females
        0,50,40,10,52,41,11
        1,70,50,20,72,51,21
        2+,90,60,30,92,61,31
    """,
    "sexes over years": """
        Sex,Women,,Men,
        Year,2000,2001,2000,2001
        Age,,,,
        0,10,11,40,41
        1,20,21,50,51
        2 or more,30,31,60,61
    """,
    "sex and year in one heading": """
        age,deaths_f_2000,deaths_f_2001,deaths_m_2000,deaths_m_2001,change %
        0,10,11,40,41,-1
        1,20,21,50,51,2
        2+,30,31,60,61,3
    """,
    "sections": """
        Age\\Year,X2000,X2001
        Females,,
        0,10,11
        1,20,21
        2+,30,31
        Males,,
        0,40,41
        1,50,51
        2+,60,61
    """,
    "years as sections": """
        ,Female,Male
        2000
        0,10,40
        1,20,50
        2+,30,60
        2001
        0,11,41
        1,21,51
        2+,31,61
    """,
    "two tables, one under the other": """
        Deaths of males and females
        Females
        Age 2000 2001
        0 10 11
        1 20 21
        2+ 30 31

        Males
        Age 2000 2001
        0 40 41
        1 50 51
        2+ 60 61
    """,
}
