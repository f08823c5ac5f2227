"""Files as people send them, and what each must be read as."""

from typing import NamedTuple

PUPILS = "pupil\nAda\nBen\nCy\n"
PLACES = "club,places\nArt,1\nChess,1\nDrama,1\n"
CHOICES = "pupil,choice 1,choice 2\nAda,Art,Chess\nBen,Art,Drama\nCy,Chess,Art\n"
LISTS = {"Ada": ["Art", "Chess"], "Ben": ["Art", "Drama"], "Cy": ["Chess", "Art"]}
SCHOOL = {"families.csv": PUPILS, "localities.csv": PLACES, "preferences.csv": CHOICES}
TOWNS = {
    "families.csv": "family,size\nAmin,2\nBako,1\n",
    "localities.csv": "locality,capacity\nKent,6\nErie,6\n",
    "scores.csv": "family,Kent,Erie\nAmin,0.9,0.5\nBako,0.8,0.6\n",
}
FORM = (
    "Timestamp,Email Address,Your full name,Year group,First choice,Second choice,Anything else?\n"
    "9/1/2026 9:10:00,a@example.org,Ada Khan,7,Art,Chess,asthma\n"
    "9/2/2026 9:11:00,b@example.org,Ben Lee,8,Art,Drama,\n"
    "9/3/2026 9:12:00,c@example.org,Cy Novak,7,Drama,Art,\n"
    "9/12/2026 10:00:00,a@example.org,Ada Khan,7,Chess,Art,changed my mind\n"
)
CLUBS = "Club,Teacher,Room,Max pupils\nArt,Ms A,12,1\nChess,Mr B,14,1\nDrama,Ms C,3,1\n"
FIRST_CHOICES = {"Ada Khan": "Chess", "Ben Lee": "Art", "Cy Novak": "Drama"}
TWO_NAMES = (
    "Timestamp,First name,Surname,Choice 1\n2026/09/01 9:00,Cy,Cole,Art\n2026/09/01 9:05,Cy,Dunn,Chess\n"
    "2026/09/01 9:07,Di,Dunn,Art\n"
)
ONE_EACH = {"Art": [1], "Chess": [1], "Drama": [1]}


class Case(NamedTuple):
    """Some files, what they must read as, and the answers that this takes."""

    files: dict
    expected: dict
    answers: tuple = ()


def school(**files):
    return SCHOOL | {f"{name}.csv": text for name, text in files.items()}


CASES = {
    "no roster": Case({"localities.csv": PLACES, "preferences.csv": CHOICES}, {"preferences": LISTS}),
    "no names to go by": Case(
        {"a.csv": PLACES, "b.csv": CHOICES, "c.csv": PUPILS + "Di\n"}, {"preferences": LISTS | {"Di": []}}
    ),
    "a form and clubs": Case(
        {"Responses.csv": FORM, "Clubs.csv": CLUBS},
        {
            "preferences": {
                "Ben Lee": ["Art", "Drama"],
                "Cy Novak": ["Drama", "Art"],
                "Ada Khan": ["Chess", "Art"],
            },
            "capacities": ONE_EACH,
        },
    ),
    "another language": Case(
        {
            "x.csv": "kerho;paikat\nArt;2\nChess;1\nDrama;1\n",
            "y.csv": CHOICES.replace("pupil", "oppilas").replace("choice", "toive"),
        },
        {"preferences": LISTS, "capacities": ONE_EACH | {"Art": [2]}},
        ("that is right",),
    ),
    "an unknown header of capacities": Case(
        school(localities=PLACES.replace("places", "Num People")), {"capacities": ONE_EACH}
    ),
    "no capacities": Case(school(localities="Title\nArt\nChess\nDrama\n"), {"capacities": ONE_EACH}),
    "capacities first and no header": Case(
        school(localities="1;Art\n1;Chess\n1;Drama\n"), {"capacities": ONE_EACH}
    ),
    "a roster with no header": Case(school(families="Ada\nBen\nCy\n"), {"preferences": LISTS}),
    "spaces": Case(
        {
            "families.txt": "s1 p1 p2\ns2 p2 p1\n",
            "preferences.txt": "s1 p1 p2\ns2  p2 p1\n",
            "localities.txt": "p1 1 l1\np2 1 l1\n",
        },
        {"preferences": {"s1": ["p1", "p2"], "s2": ["p2", "p1"]}},
    ),
    "a comment": Case(
        school(families=PUPILS + "# these came late\n", preferences=CHOICES.replace("Cy", "# late\nCy")),
        {"preferences": LISTS},
    ),
    "lists in columns": Case(
        school(preferences="Ada,Ben,Cy\nArt,Art,Chess\nChess,Drama,Art\n"), {"preferences": LISTS}
    ),
    "lists in columns alone": Case(
        {"p.csv": "Ada,Ben,Cy\nArt,Art,Chess\nChess,Drama,Art\n", "q.csv": PLACES}, {"preferences": LISTS}
    ),
    "numbers that run against their words": Case(
        school(
            preferences="User,Art,Art - Text,Chess,Chess - Text\n"
            "Ada,2,1. Choice,1,2. Choice\nBen,1,2. Choice,2,1. Choice\n"
        ),
        {"preferences": {"Ada": ["Art", "Chess"], "Ben": ["Chess", "Art"], "Cy": []}},
    ),
    "points that look like ranks": Case(
        school(preferences="pupil,Art,Chess,Drama\nAda,3,2,1\n"),
        {"preferences": {"Ada": ["Art", "Chess", "Drama"], "Ben": [], "Cy": []}},
        ("higher is better",),
    ),
    "three rows of headers": Case(
        school(
            preferences="Q1,Q2_1,Q2_2\nYour name,Rank - Art,Rank - Chess\n"
            '"{""Id"":1}","{""Id"":2}","{""Id"":3}"\nAda,2,1\n'
        ),
        {"preferences": {"Ada": ["Chess", "Art"], "Ben": [], "Cy": []}},
    ),
    "a grid of numbers alone": Case(
        {
            "families.csv": "S/E\n0\n1\n",
            "localities.csv": "Event,capacity\n0,1\n1,1\n2,1\n",
            "preferences.csv": "S/E,0,1,2\n0,2,,1\n1,,1,\n",
        },
        {"preferences": {"0": ["2", "0"], "1": ["1"]}},
    ),
    "a rating of zero": Case(
        school(preferences="pupil,Art,Chess\nAda,1,0.5\nBen,1.0,0.0\n"),
        {"preferences": {"Ada": ["Art", "Chess"], "Ben": ["Art"], "Cy": []}},
        ("higher is better, and 0 is not listed",),
    ),
    "ticks": Case(
        school(preferences="pupil,Art,Chess\nAda,x,x\nBen,,x\n"),
        {"preferences": {"Ada": [["Art", "Chess"]], "Ben": ["Chess"], "Cy": []}},
        ("it marks those that are listed",),
    ),
    "a grid of words": Case(
        school(preferences="pupil,Art,Chess\nAda,Fine,Keen\nBen,Keen,Fine\n"),
        {"preferences": {"Ada": ["Chess", "Art"], "Ben": ["Art", "Chess"], "Cy": []}},
        ("the best is 'Keen', then 'Fine'",),
    ),
    "choices with more than the name": Case(
        {"a.csv": PLACES, "b.csv": CHOICES.replace("Art", "Art (Mondays)")},
        {"preferences": LISTS},
        ("it is 'Art'",),
    ),
    "names with a comma in a list": Case(
        {
            "a.csv": 'club,places\n"Art, craft",1\nChess,1\n',
            "b.csv": 'pupil,clubs\nAda,"Art, craft, Chess"\nBen,"Chess, Art, craft"\n',
        },
        {"preferences": {"Ada": ["Art, craft", "Chess"], "Ben": ["Chess", "Art, craft"]}},
    ),
    "each side ranks the other": Case(
        {
            "a.csv": "club,quota,rank 1,rank 2\nArt,1,Ben,Ada\nChess,1,Cy,Ada\nDrama,1,Ben,Cy\n",
            "b.csv": CHOICES,
        },
        {
            "preferences": LISTS,
            "priorities": {"Art": ["Ben", "Ada"], "Chess": ["Cy", "Ada"], "Drama": ["Ben", "Cy"]},
        },
    ),
    "questions below their codes": Case(
        {
            "a.csv": PLACES,
            "b.csv": "Progress,Duration,Q1,Q2_1,Q2_2\nProgress,Duration,Your name,Rank - Art,Rank - Chess\n"
            "100,44,Ada,2,1\n100,51,Ben,1,2\n",
        },
        {"preferences": {"Ada": ["Chess", "Art"], "Ben": ["Art", "Chess"]}},
    ),
    "a form with namesakes": Case(
        {
            "a.csv": PLACES,
            "b.csv": "Time,Name,1st,2nd\n2026-09-01 9:00,Sam,Art,Drama\n2026-09-01 9:05,Sam,Chess,Art\n",
        },
        {"preferences": {"Sam 2026-09-01 9:00": ["Art", "Drama"], "Sam 2026-09-01 9:05": ["Chess", "Art"]}},
        ("they are different people",),
    ),
    "choices called wishes": Case({"clubs.csv": PLACES, "wishes.csv": CHOICES}, {"preferences": LISTS}),
    "places of which some are taken": Case(
        school(localities="club,capacity,enrolled,left\nArt,9,8,1\nChess,7,6,1\nDrama,5,4,1\n"),
        {"capacities": ONE_EACH},
        ("only 'left' is free",),
    ),
    "a postcode on both sides": Case(
        school(
            families="pupil,zip\nAda,28001\nBen,28002\nCy,28001\n",
            localities="club,zip,plazas\nArt,28001,1\nChess,28002,1\nDrama,28002,1\n",
        ),
        {"capacities": ONE_EACH},
        ("it only describes",),
    ),
    "a long table with the locality first and numbers as ids": Case(
        {
            "families.csv": "family,size\n1,1\n2,1\n",
            "localities.csv": "locality,size\nKent,2\nErie,2\n",
            "preferences.csv": "locality,family,rank\nKent,1,1\nErie,1,2\nErie,2,1\n",
        },
        {"preferences": {"1": ["Kent", "Erie"], "2": ["Erie"]}},
    ),
    "a note below a roster that has pins": Case(
        {
            "families.csv": "family,size\nAmin,2\n\nChecked by Sam\n",
            "localities.csv": "locality,size\nKent,2\n",
            "pinned.csv": "family,locality\n",
        },
        {"sizes": {"Amin": [2]}},
    ),
    "a first name and a surname": Case(
        school(families=TWO_NAMES, preferences=TWO_NAMES),
        {"preferences": {"Cy Cole": ["Art"], "Cy Dunn": ["Chess"], "Di Dunn": ["Art"]}},
    ),
    "a name in two columns and in one": Case(
        school(families="pupil\nCy Cole\nCy Dunn\nDi Dunn\n", preferences=TWO_NAMES),
        {"preferences": {"Cy Cole": ["Art"], "Cy Dunn": ["Chess"], "Di Dunn": ["Art"]}},
    ),
    "one name and two addresses": Case(
        {"form.csv": FORM.replace("10:00:00,a@", "10:00:00,z@"), "clubs.csv": CLUBS},
        {
            "sizes": {
                f"{name} {who}@example.org": [1]
                for name, who in [("Ada Khan", "a"), ("Ben Lee", "b"), ("Cy Novak", "c"), ("Ada Khan", "z")]
            }
        },
        ("'Email Address' tells them apart",),
    ),
    "a minimum": Case(
        school(localities="club,Minimum,Capacity\nArt,1,3\nChess,2,3\nDrama,,3\n"),
        {"minimums": {"Art": 1, "Chess": 2}},
        ("each locality must take",),
    ),
    "a column that must match": Case(
        school(
            families="id,course\nAda,Law\nBen,Maths\nCy,\n",
            localities="id,capacity,course\nArt,1,law\nChess,1,Law; Maths\nDrama,1,\n",
        ),
        {"incompatible": [["Ben", "Art"]]},
        ("a family may go only where",),
    ),
    "seats by age": Case(
        {
            "families.csv": "child,age\nAda,1\nBen,0\n",
            "localities.csv": "centre,capacity_age0,capacity_age1\nAcorn,-,1\nBirch,2,-\n",
        },
        {"capacities": {"Acorn": [0, 1, 0, 0, 0, 0], "Birch": [2, 0, 0, 0, 0, 0]}},
        ("each age has its own seats",),
    ),
    "a dash for no room": Case(
        school(localities=PLACES.replace("Art,1", "Art,-")),
        {"capacities": ONE_EACH | {"Art": [0]}},
        ("that always means no room",),
    ),
    "skills": Case(
        {
            "families.csv": "name,wood\nAda,1\nBen,0.5\nCy,1\n",
            "localities.csv": "name,wood,max\nKite,1,2\nRaft,1,2\n",
        },
        {"capacities": {"Kite": [2], "Raft": [2]}, "sizes": {"Ada": [1], "Ben": [1], "Cy": [1]}},
        ("'max' is the only limit",),
    ),
    "a misspelt limit": Case(
        {
            "families.csv": "family,childern,adults\nAmin,2,1\n",
            "localities.csv": "town,children,adults\nKent,4,5\n",
        },
        {"capacities": {"Kent": [5, 4]}},
        ("they are one limit",),
    ),
    "limits named differently": Case(
        {
            "families.csv": "case,number of children,number of adults\nA,2,1\n",
            "localities.csv": "town,children max,adults max\nKent,4,5\n",
        },
        {"dimensions": ["children", "adults"], "capacities": {"Kent": [4, 5]}},
        ("the limits are children, adults",),
    ),
    "members with the case written once": Case(
        TOWNS | {"families.csv": "case,name,size\nAmin,Lina,1\n,Omar,1\nBako,Yaw,1\nBako,Esi,1\n"},
        {"sizes": {"Amin": [2], "Bako": [2]}},
        ("each row is a person", "it belongs with the row above"),
    ),
    "supervisors": Case(
        school(
            localities="club,places,supervisor\nArt,1,Ames\nChess,1,ames\nDrama,1,Boyd\n",
            shared_capacities="name,capacity\nAmes,1\nBoyd,2\n",
        ),
        {
            "shared_capacities": {
                "Ames": {"localities": ["Art", "Chess"], "capacity": 1},
                "Boyd": {"localities": ["Drama"], "capacity": 2},
            }
        },
    ),
    "a shared capacity written once": Case(
        TOWNS | {"shared_capacities.csv": "name,locality,capacity\nNorth,Kent,4\n,Erie,\n"},
        {"shared_capacities": {"North": {"localities": ["Erie", "Kent"], "capacity": 4}}},
        ("each belongs with the row above",),
    ),
    "a header for those kept apart": Case(
        TOWNS | {"apart.csv": "Case,Keep apart from\nAmin,Bako\n"}, {"apart": [["Amin", "Bako"]]}
    ),
    "wishes out of order": Case(
        {
            "families.csv": "family,size\nAmin,1\n",
            "localities.csv": TOWNS["localities.csv"],
            "features.csv": "locality,rent,city\nKent,900,yes\nErie,500,no\n",
            "wishes.csv": "family,wish 2,wish 1\nAmin,city,low rent\n",
        },
        {"preferences": {"Amin": ["Erie", "Kent"]}},
    ),
    "a file that is not used": Case(
        TOWNS | {"Medical.csv": "family,Kent,Erie\nAmin,no,yes\nBako,yes,yes\n"},
        {"incompatible": [["Amin", "Kent"]]},
        ("it says where each family may go",),
    ),
    "a corrected file": Case(
        TOWNS | {"families_new.csv": "family,size\nAmin,5\nBako,1\n"},
        {"sizes": {"Amin": [5], "Bako": [1]}},
        ("it gives the families, in place of",),
    ),
    "a file that only has a table's name": Case(
        TOWNS
        | {"costs.csv": "locality,cost per person\nKent,1200\n", "houses.csv": "street,rent\nElm,900\n"},
        {"costs": None, "houses": None},
    ),
    "a misspelt name": Case(
        school(preferences=CHOICES.replace("Ada,Art,Chess", "Ada,Art,Chesss")),
        {"preferences": LISTS},
        ("it is 'Chess'",),
    ),
    "a club that is gone": Case(
        school(preferences=CHOICES.replace("Ada,Art,Chess", "Ada,Art,Rowing,Chess")),
        {"preferences": LISTS},
        ("it is to be left out",),
    ),
    "a pupil who has left": Case(
        school(preferences=CHOICES + "Zed,Art\n"), {"preferences": LISTS}, ("the row does not count",)
    ),
    "a pupil named Suma": Case(
        school(families="pupil,size\nAda,1\nSuma,1\nBen,1\nCy,1\n"), {"preferences": LISTS | {"Suma": []}}
    ),
    "a family named Suma that adds up": Case(
        {"families.csv": "name,size\nAda,1\nBen,2\nSuma,3\n", "localities.csv": PLACES},
        {"sizes": {"Ada": [1], "Ben": [2], "Suma": [3]}},
        ("no row is",),
    ),
    "hours near 2000": Case(
        {"families.csv": "name,hours\nAmin,1950\nBako,2080\n", "localities.csv": "town,hours\nKent,6000\n"},
        {"dimensions": ["hours"]},
    ),
}


def assert_reads_as(market, expected):
    found = market.to_dict()
    assert {key: found.get(key) for key in expected} == expected
