import re
from string import Formatter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.text import Text, sentences
from reports.language import Language
from reports.recognizing import Recognizer, stored
from tests.reports.messages import report_messages

CATALOG = {
    "Equal to line {line}.": "[same as {line}]",
    'Sheet "{sheet}": {detail}': "[sheet {sheet}] {detail}",
    'column "{title}": "{cell}" cannot be read. {fix}': "[unread {title}, {cell}] {fix}",
    "Enter a number.": "[number]",
    "{reason} The cell was emptied.": "{reason} [emptied]",
    "{name} is over a century. The cell was emptied.": "[century {name}]",
    "{value} does not fit this vehicle's other readings.": "[odd {value}]",
    'The id "{spelling}" is read as "{vehicle}".': "[{spelling} is {vehicle}]",
    "Sheets without this header were not read: {sheets}.": "[unread sheets {sheets}]",
    "{first} and {count} more": "{first} [+{count}]",
    "Storage": "[storage]",
}


@pytest.fixture(scope="module")
def say():
    language = Language("en")
    language.code, language.messages, language.separators = "xx", CATALOG, {ord("."): ",", ord(","): "_"}
    return language


@pytest.mark.parametrize(
    ("english", "translated"),
    [
        ("Equal to line 1234.", "[same as 1234]"),
        ("12,345.5 does not fit this vehicle's other readings.", "[odd 12_345,5]"),
        ('The id "1.5" is read as "1,500".', "[1.5 is 1,500]"),
        (
            'Sheet "Storage": column "km": "x" cannot be read. Enter a number. The cell was emptied.',
            "[sheet Storage] [unread km, x] [number] [emptied]",
        ),
        ('column "a": "Equal to line 5." cannot be read. Enter a number.', "[unread a, Equal to line 5.] [number]"),
        ("a. b.csv: Equal to line 3. Not ours. Enter a number.", "a. b.csv: [same as 3] Not ours. [number]"),
        ("Enter a number. cost is over a century. The cell was emptied.", "[number] [century cost]"),
        ("Sheets without this header were not read: Storage, 1.5 and 3 more.", "[unread sheets Storage, 1.5 [+3]]"),
        ('Not ours: "It. Equal to line 5. Too".', 'Not ours: "It. Equal to line 5. Too".'),
        ('Sheets without this header were not read: "1,5" (5,217), "b" (3).', '[unread sheets "1,5" (5_217), "b" (3)]'),
        ("Storage", "Storage"),
        ("{line} {0}", "{line} {0}"),
    ],
)
def test_a_stored_sentence_is_translated_and_the_user_s_text_is_not(say, english, translated):
    assert say.stored(english) == translated


def test_a_stored_sentence_inside_a_doubt_is_translated(say):
    detail = sentences(Text("{name}: {value}", name="Enter a number.", value="Equal to line 7."), "Enter a number.")
    assert say(stored(detail)) == "Enter a number.: [same as 7] [number]"


def test_plain_text_is_left_alone_unless_it_is_marked_as_stored(say):
    assert say("Enter a number.") == "Enter a number."


@given(st.lists(st.sampled_from([*' .:"\n{', "Equal to line 5.", "Enter a number.", "x", " The cell was emptied."])))
def test_recognizing_loses_no_letter(pieces):
    assert Recognizer(CATALOG)("".join(pieces)) == "".join(pieces)


def test_every_sentence_of_the_readers_is_recognized_among_all_the_others():
    recognize = Recognizer(report_messages())
    stored_ones = [m for m in report_messages("pipelines/ingest", "pipelines/warehouse") if re.search(r" .+\.$", m)]
    assert len(stored_ones) > 30
    known = {"reason": "Equal to line 7."}
    for template in stored_ones:
        english = template.format(**{name: "7" for _, name, _, _ in Formatter().parse(template) if name} | known)
        found = recognize(english)
        assert (found, getattr(found, "template", None)) == (english, template)
