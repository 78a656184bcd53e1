"""Text tables as other programs write them, and the ambiguous ones that must be refused."""

import pytest

from tests.core.reading.helpers import (
    ARCS,
    BOTH_WAYS,
    CHANCES,
    NAMED_ARCS,
    arcs_in,
    arcs_of,
    assert_refused,
    chances_of,
    lines,
    read,
)

SPACED, COMMAS, NAMED = lines("{u} {v}"), lines("{u},{v}"), lines("{a},{b}")
MATRIX_MARKET = "%%MatrixMarket matrix coordinate pattern general\n"

NUMBERED = {
    "padding": lines("  {u}   {v}  "),
    "aligned with tabs": lines("{u}\t\t{v}"),
    "tabs and spaces": SPACED.replace(" ", "\t", 10),
    "a space, then a tab": lines("{u} {v}\t{p}"),
    "comma and space": lines("{u}, {v}"),
    "comma and space, with decimal commas": lines('{u}, {v}, "0,5"'),
    "spaces, with decimal commas first": "p u v\n" + lines("0,5 {u} {v}"),
    "comma and tab": lines("{u},\t{v}"),
    "pipes": "a | b\n" + lines("{u} | {v}"),
    "trailing separator": lines("{u};{v};"),
    "blank lines": lines("{u},{v}\n"),
    "doubled returns": "source,target\r\r\n" + lines("{u},{v}\r\r"),
    "single quotes": lines("'{u}','{v}'"),
    "padding inside quotes": lines('" {u}"," {v}"'),
    "arrows": lines("{u} -> {v}"),
    "comments everywhere": "# a\n%b\n// c\n#3 9\n" + lines("{u} {v} # why\n#{v} {u}"),
    "comment after csv": lines("{u},{v} # why"),
    "comment with a quote": '#the "best graph\n' + SPACED,
    "title": "My network\n\nsource,target\n" + COMMAS,
    "title without header": "Rumours, wave two, draft\n\n" + COMMAS,
    "details above": "Exported,2024-07-24\nRows,13\n,\nFrom,To\n" + COMMAS,
    "title that names the ends": "Edges from source to target\nsource target\n" + SPACED,
    "header with spaces": "Source Node\tTarget Node\n" + lines("{u}\t{v}"),
    "header in another order": "P,TARGET,SOURCE\n" + lines("{p},{v},{u}"),
    "compound header": "contact_time,toUserId,from_user_id\n" + lines("{n},{v},{u}"),
    "header in a comment": "# target source\n" + lines("{v} {u}"),
    "header glued to a mark": "#target,source\n" + lines("{v},{u}"),
    "joined files": "source,target\n" + COMMAS + "\ufeffSource,Target\n" + COMMAS,
    "joined with titles": 2 * ("My network\nu v\n" + SPACED),
    "margin": ",,\n,source,target\n" + lines(",{u},{v}"),
    "margin without header": lines(",{u},{v}"),
    "excel's sep line": "sep=;\nfrom;to\n" + lines("{u};{v}"),
    "code fence": "```csv\nsource,target\n" + COMMAS + "```\n",
    "R write.csv": '"","V1","V2"\n' + lines('"{n}",{u},{v}'),
    "R write.table": '"V1" "V2"\n' + lines('"{n}" {u} {v}'),
    "R write.table unquoted": "from\tto\n" + lines("{n}\t{u}\t{v}"),
    "R read and written again": '"","X","a","b"\n' + lines('"{n}",{n},{u},{v}'),
    "pandas without names": ",0,1\n" + lines("{i},{u},{v}"),
    "pandas without names or index": "0,1,2\n" + lines("{u},{v},{p}"),
    "pandas read and written again": ",Unnamed: 0,a,b\n" + lines("{i},{i},{u},{v}"),
    "pandas with tabs": "\ta\tb\n" + lines("{i}\t{u}\t{v}"),
    "pandas printed": "    a  b\n" + lines("{i}   {u}  {v}"),
    "numbered headings in another order": "node2,node1\n" + lines("{v},{u}"),
    "a remark first": "remark,user_a,user_b\n" + lines("fine,{u},{v}"),
    "counts in comments": "#n 9\n#m 13\n" + SPACED,
    "markdown": "| from | to |\n|---|:--:|\n" + lines("| {u} | {v} |"),
    "R's files joined": 2 * ('"from" "to"\n' + lines('"{n}" {u} {v}')),
    "text for Excel": "from,to\n" + lines('="{u}",="{v}"'),
    "edge ids": "edge_id,a,b\n" + lines("{n},{u},{v}"),
    "time first": "contact_timestamp,a,b\n" + lines("160000{n},{u},{v}"),
    "floats": lines("{u}.0,{v}"),
    "european floats": lines("{u},0;{v},0"),
    "numpy": lines("{u:.18e} {v:.18e}"),
    "matlab": lines("   {u:.7e}   {v:.7e}"),
    "dates": "from,to,seen\n" + lines("{u},{v},2024-01-0{u} 10:00:00"),
    "text over several lines": "from,to,text\n" + lines('{u},{v},"one, ""two""\n\n# three"'),
    "cells left off": "from,to,note\n" + COMMAS + "1,2,again\n",
    "counts": "9 13\n" + SPACED,
    "counts above three columns": "9 13\n" + lines("{u} {v} {p}"),
    "counts on two lines": "9\n13\n" + SPACED,
    "count of nodes": "9\n" + SPACED,
    "counts the other way": "13 9\n" + SPACED,
    "sizes without a banner": "9 9 13\n" + SPACED,
    "sizes above three columns": "9 9 13\n" + lines("{u} {v} {p}"),
    "sizes in a comment": MATRIX_MARKET + "% 9 9 13\n" + SPACED,
    "networkx without data": lines("{u} {v} {{}}"),
    "networkx with commas": lines("{u},{v},{{'p': {p}, 'kind': 'a b'}}"),
}
WITH_NAMES = {
    "no header": NAMED,
    "spaces": lines("{a} {b}"),
    "header": "Sender,Recipient\n" + NAMED,
    "header without direction": "user1,user2\n" + NAMED,
    "title": "Who told whom\n\nfrom,to\n" + NAMED,
    "title without header": "Who told whom,\n,\n" + NAMED,
    "details above": "Exported,today\nBy,someone\nfrom,to\n" + NAMED,
    "comments": "#my own network\n# more words\n" + lines("{a} {b} # why"),
    "pandas without names": "0,1\n" + NAMED,
    "R write.table": '"from" "to"\n' + lines('"{n}" "{a}" "{b}"'),
    "R write.csv2": '"";"V1";"V2";"p"\n' + lines('"{n}";"{a}";"{b}";0,5'),
    "decimal commas after spaces": lines("{a} {b} 0,5"),
    "a space, then a tab": lines("{a} {b}\t{p}"),
    "padding": lines(' "{a}" , {b}\xa0'),
    "joined files": 2 * ("source,target\n" + NAMED),
    "joined with other headers": 2 * ("node1,node2\n" + NAMED),
    "counts": "9 13\n" + lines("{a} {b}"),
}


@pytest.mark.parametrize("text", NUMBERED.values(), ids=NUMBERED)
def test_layout_with_ids(text):
    graph, _ = read(text)
    assert (arcs_of(graph), graph.nodes, graph.self_loops) == (ARCS, 9, 0)


@pytest.mark.parametrize("text", WITH_NAMES.values(), ids=WITH_NAMES)
def test_layout_with_names(text):
    graph, _ = read(text)
    assert (arcs_of(graph), graph.nodes) == (NAMED_ARCS, 9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 2", [("1", "2")]),
        ("a b", [("a", "b")]),
        ("a,b\nc,d\n", [("a", "b"), ("c", "d")]),
        ("1 2\n2 3\n", [("1", "2"), ("2", "3")]),
        ("2 1\n1 2\n", [("2", "1"), ("1", "2")]),
        ("0,1\n1,2\n", [("0", "1"), ("1", "2")]),
        ("u v\nv w\n", [("u", "v"), ("v", "w")]),
        ("source a\na target\n", [("source", "a"), ("a", "target")]),
        ("user1,user2\nuser3,user4\n", [("user1", "user2"), ("user3", "user4")]),
        ("#a #b\n#b #c\n", [("#a", "#b"), ("#b", "#c")]),
        ("#a,b\nb,c\nc,#a\n", [("#a", "b"), ("b", "c"), ("c", "#a")]),
        ("from,to\n#a,b\n%c,d\n", [("#a", "b"), ("%c", "d")]),
        ("Ann Lee,Bo Li\nBo Li,Cy\n", [("Ann Lee", "Bo Li"), ("Bo Li", "Cy")]),
        ("Lee, A\tLi, B\nLi, B\tWu, C\n", [("Lee, A", "Li, B"), ("Li, B", "Wu, C")]),
        ('"Ann Lee" "a \\"b\\""\n', [("Ann Lee", 'a "b"')]),
        ('O\'Neil\t"Al" Yu\n', [("O'Neil", '"Al" Yu')]),
        ("007 7\n7 +7\n-7 0x7\n", [("007", "7"), ("7", "+7"), ("-7", "0x7")]),
        ("from to\n1.0 1.5\n1.10 1.1\n", [("1.0", "1.5"), ("1.10", "1.1")]),
        ("1.0 1\nbo 1e5\n", [("1.0", "1"), ("bo", "1e5")]),
        ("12e34 7\n", [("12e34", "7")]),
        ("1,500,001\t1,500,002\n", [("1,500,001", "1,500,002")]),
        ("1 501\t1 502\n", [("1 501", "1 502")]),
        ('"a b",c\n" a b ",d\n', [("a b", "c"), ("a b", "d")]),
        ("1 1.500000000000000001E+18\n", [("1", "1500000000000000001")]),
        ("1.000;1\n", [("1.000", "1")]),
        ("99999 1e+05\n1.2e+07 1.0E7\n", [("99999", "100000"), ("12000000", "10000000")]),
        (f"{2**64} {2**63}\n1 {10**30 + 1}\n", [(f"{2**64}", f"{2**63}"), ("1", f"{10**30 + 1}")]),
        ("<a> <b>\n<b> <c>\n", [("<a>", "<b>"), ("<b>", "<c>")]),
        ("from,to\n'@a,'-b\n'tis,@a\n", [("@a", "-b"), ("'tis", "@a")]),
        ("'@o'neil,'@o'hara\n", [("@o'neil", "@o'hara")]),
    ],
)
def test_small_files_and_odd_labels(text, expected):
    assert arcs_in(text) == set(expected)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (lines("{u} {v} {p:.0%}"), 3),
        (lines("{u};{v};{p:.1%}").replace(".", ",").replace("%", " %"), 3),
        (lines("{u}\t{v}\t{p}").replace(".", ","), 3),
        (lines("{u} {v} {p}").replace(".", ","), 3),
        (lines('{u},{v},"{p}"').replace(".", ","), 3),
        (lines("{u:.18e},{v:.18e},{p:.18e}"), 3),
        (lines("{p} {u} {v}"), 1),
        (lines("{u} {v} {{'p': {p}, 'n': 2}}"), "p"),
        ("# from to chance\n" + lines("{u} {v} {p}"), "chance"),
        (lines("{u} {v} {{'meta': {{'p': 7}}, 'p': np.float64({p})}}"), "p"),
    ],
)
def test_probabilities(text, column):
    assert chances_of(read(text, probability_column=column)[0]) == CHANCES


@pytest.mark.parametrize(
    ("text", "phrases", "settled_by"),
    [
        (lines("{i},{u},{v}"), ["line 1", "--columns"], {"columns": "2,3"}),
        (lines("16000{n} {u} {v}"), ["--columns"], {"columns": "2,3"}),
        (lines("a {u} {v}"), ["--columns"], {"columns": "2,3"}),
        (lines("{u} pp {v}"), ["--columns"], {"columns": "1,3"}),
        (lines("{u} {p} {v}"), ["--probability-column 2"], {"probability_column": 2}),
        ("chef,koch\n" + COMMAS, ["--columns 1,2", "--columns 2,1"], {"columns": "1,2"}),
        ("retweeter,source\n" + lines("{v},{u}"), ["--columns 2,1"], {"reverse": True}),
        ("# Nodes: 9 Edges: 20\n" + SPACED, ["line 1", "cut short"], {"input_format": "edges"}),
        (
            "from_id,from_name,to_id,to_name\n" + lines("{u},{a},{v},{b}"),
            ["from_name", "--columns"],
            {"columns": "from_id,to_id"},
        ),
        ("9 20\n" + SPACED, ["line 1", "cut short", "--header yes"], {"header": "yes"}),
        ("9 20\n" + lines("{u} {v} {p}"), ["cut short"], {"header": "yes"}),
        (SPACED + "1 2 0.5\n", ["line 14", "--input-format edges"], {"input_format": "edges"}),
        (lines("{u}::{v}"), ["line 1", "--delimiter"], {"delimiter": "::"}),
        ("% bip unweighted\n" + SPACED, ["line 1", "bipartite"], {"input_format": "edges"}),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, phrases, settled_by):
    assert_refused(text, *phrases)
    assert arcs_in(text, **settled_by) == ARCS


def test_unknown_header_among_names_is_asked_about():
    text = "chef,koch\n" + NAMED
    assert_refused(text, "line 1", "--header yes", "--header no")
    assert arcs_in(text, header=True, columns="1,2") == NAMED_ARCS
    assert arcs_in(text, header=False) == NAMED_ARCS | {("chef", "koch")}


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("", ["empty"]),
        ("# only\n\n% comments\n", ["only comments"]),
        ("source,target\n", ["no rows"]),
        ("source,target\n,\n", ["no rows"]),
        ("follower,followee\n", ["no rows"]),
        (",source\n0,1\n1,1\n2,2\n", ["--columns"]),
        (lines("({u}, {v})"), ["line 1", "'(1'"]),
        (lines("{u} {v};"), ["line 1", "'2;'"]),
        ("1,1,2,3,4,4\n2,3,4,4,5,6\n", ["--columns"]),
        ("".join(reversed(lines("{i},{u},{v}").splitlines(True))), ["--columns"]),
        ("1\n2\n3\n", ["one field"]),
        ("Id,Label\n1,ann\n2,bo\n", ["both hold accounts"]),
        (",2\n" + COMMAS, ["line 1 ", "missing its source"]),
        ("ann,\n" + NAMED, ["line 1 ", "missing its target"]),
        ("from\tto\tp\n" + lines("{u}\t{v}\t{p}") + "4\t\t0.5\n", ["line 15", "its target"]),
        (SPACED + "4", ["line 14", "has one"]),
        (COMMAS + "4,NA\n", ["line 14", "'NA'", "missing"]),
        (lines("{u}.0 {v}.0") + "nan 2.0\n", ["line 14", "missing"]),
        (COMMAS + "#N/A,2\n", ["line 14", "'#N/A'"]),
        ("from,to,p\n" + lines("{u},{v},{p}") + "4,0.5\n", ["line 15", "missing"]),
        (COMMAS.replace("4,5", "４,5"), ["line 5", "４"]),
        (COMMAS + "Total,13\n", ["line 14", "'Total'"]),
        ("from,to\nid,id\n" + COMMAS, ["line 2", "heading"]),
        ("from,to\n" + COMMAS + "to,from\n2,1\n", ["line 15", "another order"]),
        ("from,to\n" + NAMED + "Lee, Ann,bo\n", ["line 15", "quotes"]),
        ("from,to,p\n1,2,0,9\n1,3,0,6\n", ["line 2", "four"]),
        ("Ann Lee Bo\nBo Cy\n", ["line 1", "line 2"]),
        ('from,to\n"ann,bo\ncy,dee\n', ["line 2", "quote"]),
        ('from,to,text\n1,2,"a\n2,3,b\n3,4,c"\n', ["line 2", "quote"]),
        ('from,to\n"ann\nlee",bo\n', ["line 2", "line break"]),
        ("1 1.23457e+06\n", ["line 1", "rounded"]),
        ("1 1.2345679e+08\n", ["rounded"]),
        ("1;1,23457E+11\n", ["rounded"]),
        ("1 1.500000000000000000e+18\n", ["rounded"]),
        ("1 9007199254740992.0\n", ["rounded"]),
        ("ann bo\nbo 1.2E+18\n", ["line 2", "rounded"]),
        ("1234567890123450000,1234567890123460000\n", ["line 1", "rounded"]),
        (MATRIX_MARKET + "9 9 14\n" + SPACED, ["line 2", "14 arcs", "ends early"]),
        (MATRIX_MARKET + "8 8 13\n" + SPACED, ["from 1 to 8"]),
        (MATRIX_MARKET + "9 12 13\n" + SPACED, ["square"]),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n", ["dense"]),
        ("0 1 0\n0 0 1\n1 0 0\n", ["--input-format matrix"]),
        (";a;b\na;0;1\nb;1;0\n", ["--input-format matrix"]),
    ],
)
def test_refusal(text, phrases):
    assert_refused(text, *phrases)


@pytest.mark.parametrize(
    ("text", "options", "phrases"),
    [
        ("1 2 0.5\n2 3 nan\n", {"probability_column": 3}, ["line 2", "'nan'", "0 to 1"]),
        ("1 2 0.5\n2 3 high\n", {"probability_column": 3}, ["line 2", "'high'"]),
        ("1 2 50%\n2 3 150%\n", {"probability_column": 3}, ["line 2", "'150%'"]),
        ("1,2,0.5\n2,3,\n", {"probability_column": 3}, ["line 2", "missing its probability"]),
        ("1,2,0,9\n2,3,0,5\n", {"probability_column": 3}, ["--columns"]),
        ("1 2 {'w': 1}\n", {"probability_column": "p"}, ["no column 'p'"]),
        ("1 2 {'p': 1 - 0.5}\n", {"probability_column": "p"}, ["'1 - 0.5'"]),
        (SPACED, {"probability_column": 3}, ["no column 3", "2 columns"]),
        (SPACED, {"columns": "0,1"}, ["no column 0", "from 1"]),
        (SPACED, {"columns": "1,1"}, ["a column each"]),
        (SPACED, {"columns": "1"}, ["FROM,TO"]),
        (SPACED, {"columns": "a,b"}, ["no header"]),
        ("source,target\n1,2\n", {"columns": "sorce,target"}, ["Did you mean 'source'"]),
        (SPACED, {"undirectd": True}, ["Did you mean 'undirected'"]),
        (SPACED, {"header": "maybe"}, ["header", "'maybe'"]),
    ],
)
def test_refusal_of_options(text, options, phrases):
    assert_refused(text, *phrases, **options)


def test_verbatim_labels_keeps_what_looks_damaged():
    text = "1.0 1\n2 NA\n1.2E+18 1\n"
    assert arcs_in(text, verbatim_labels=True) == {("1.0", "1"), ("2", "NA"), ("1.2E+18", "1")}


@pytest.mark.parametrize(
    "text",
    [
        "% sym unweighted\n" + SPACED,
        "# Undirected graph: a.txt\n" + SPACED,
        "Source,Target,Type\n" + lines("{u},{v},Undirected"),
        MATRIX_MARKET.replace("general", "symmetric") + "9 9 13\n" + SPACED,
    ],
)
def test_a_file_may_say_that_it_is_undirected(text):
    graph, summary = read(text)
    assert (arcs_of(graph), summary.undirected) == (BOTH_WAYS, True)


def test_gephi_mixes_directions():
    graph, summary = read("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n")
    assert (arcs_of(graph), summary.undirected) == ({("1", "2"), ("2", "3"), ("3", "2")}, False)


def test_counted_nodes_without_arcs_stay():
    assert read(MATRIX_MARKET + "11 11 13\n" + SPACED)[0].labels[10] == "11"
    assert list(read("4 2\n0 1 0.5\n1 2 0.5\n")[0].labels) == ["0", "1", "2", "3"]


REPEATED = "1 2 0.5\n2 3 0.1\n1 2 0.75\n2 3 0.1\n1 2 0.25\n1 2 0.625\n"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("first", 0.5), ("last", 0.625), ("min", 0.25), ("max", 0.75), ("mean", 0.53125)],
)
def test_rule_for_repeated_arcs(rule, expected):
    graph, _ = read(REPEATED, probability_column=3, repeated_arcs=rule)
    assert graph.probabilities.tolist() == [expected, 0.1]


def test_repeats_combine_as_independent_chances():
    graph, _ = read(REPEATED, probability_column=3, repeated_arcs="combine")
    assert graph.probabilities.tolist() == pytest.approx([1 - 0.5 * 0.25 * 0.75 * 0.375, 0.19])


def test_different_probabilities_for_one_arc_need_a_rule():
    assert_refused(
        REPEATED, "0.5 on line 1", "0.75 on line 3", "--repeated-arcs", probability_column=3
    )
    assert_refused("1 2 0.5\n2 1 0.7\n", "both ways", probability_column=3, undirected=True)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3\n2,4\n3,4\n4,5,6\n5,6,7\n6,5,7\n7,8\n8,2\n9,3\n",
        "1;2;3\n2;4;\n3;4;\n4;5;6\n5;6;7\n6;5;7\n7;8;\n8;2;\n9;3;\n",
        "1: 2 3\n2: 4\n3: 4\n4: 5 6\n5: 6 7\n6: 5 7\n7: 8\n8: 2\n9: 3\n",
        "1: [2, 3]\n2: [4]\n3: [4]\n4: [5, 6]\n5: [6, 7]\n6: [5, 7]\n7: [8]\n8: [2]\n9: [3]\n",
        "9 13\n1\t2 3\n2\t4\n3\t4\n4\t5 6\n5\t6 7\n6\t5 7\n7\t8\n8\t2\n9\t3\n",
    ],
)
def test_adjacency_lists(text):
    assert arcs_in(text, input_format="adjacency") == ARCS


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0 0.5 0\n0 0 1\n0 0 0\n", "012"),
        (";a;b;c\na;0;0,5;0\nb;0;0;1\nc;0;0;0\n", "abc"),
        ('"a" "b" "c"\n"a" 0 0.5 0\n"b" 0 0 1\n"c" 0 0 0\n', "abc"),
        (",0,1,2\n0,0,0.5,0\n1,0,0,1\n2,0,0,0\n", "012"),
        ("id,a,b,c\na,,0.5,\nb,,,1\nc,,,\n", "abc"),
    ],
)
def test_adjacency_matrices(text, labels):
    a, b, c = labels
    assert_refused(text, "--input-format matrix")
    graph, _ = read(text, input_format="matrix", probability_column="entries")
    assert chances_of(graph) == {(a, b): 0.5, (b, c): 1}


def test_hashtags_and_comments_far_into_a_file(monkeypatch):
    monkeypatch.setattr("imin_core.reading.unpack.text.BLOCK_BYTES", 100)
    tags = lines("#{a} #{b}")
    expected = {(f"#{a}", f"#{b}") for a, b in NAMED_ARCS}
    assert arcs_in(5 * tags + "# note\n" + 5 * tags + "#a longer note\n" + tags) == expected
