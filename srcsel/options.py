"""Every option, once. The command line, settings files and the Python API all come through here."""

from __future__ import annotations

import codecs
import difflib
import math
import os
from decimal import Decimal
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from srcsel.errors import OptionError, quoted
from srcsel.redact import redact

INPUTS = ("claims", "costs", "items", "gold", "labels", "include", "exclude")
FORM_OPTIONS = ("input_format", "encoding", "delimiter", "escape", "skip_lines", "sheet", "decimal")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if type(value) is int else value


def _texts(value: Any) -> Any:
    if isinstance(value, dict):
        return [f"{name}={setting}" for name, setting in value.items()]
    if isinstance(value, list | tuple | set):
        return [_text(each) for each in value]
    return [_text(value)]


def _plain_number(value: Any) -> Any:
    return str(value) if hasattr(value, "dtype") else value


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[str], BeforeValidator(_texts)]
Exact = Annotated[Decimal, BeforeValidator(_plain_number)]


def option(default: Any, group: str, metavar: str, about: str, **limits: Any) -> Any:
    extra: dict[str, Any] = {"group": group, "metavar": metavar}
    return Field(default, description=about, json_schema_extra=extra, **limits)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class RunOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    master: str | None = option(None, "Running", "URL", "Spark master. Default: local[*].")
    remote: str | None = option(None, "Running", "URL", "Spark Connect server, as sc://host:port.")
    engine: Literal["spark", "sail"] = option("spark", "Running", "", "Sail needs no Java.")
    delta_jars: Texts = option([], "Running", "JAR", "Local Delta jars, or their folder.")
    verbose: bool = option(False, "Running", "", "Show Spark's log, and tracebacks.")

    def _at_most_one(self, *names: str) -> None:
        given = [flag(name) for name in names if self.given(name)]
        if len(given) > 1:
            raise OptionError(f"{given[0]} and {given[1]} can't be used together; choose one.")

    def given(self, name: str) -> bool:
        value, default = getattr(self, name), type(self).model_fields[name].default
        return value is not None if default is None else value != default

    @model_validator(mode="after")
    def _check_running(self) -> Self:
        self._at_most_one("master", "remote", "engine")
        return self

    def described(self) -> dict[str, Any]:
        """For the summary: plain values, without credentials or data."""
        return {name: _described(name, value) for name, value in self}


def _described(name: str, value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return redact(os.fspath(value))
    if isinstance(value, list | tuple) and name not in INPUTS[1:]:
        return [_described(name, each) for each in value]
    if isinstance(value, Decimal):
        return float(value)
    plain = value is None or isinstance(value, bool | int | float)
    return value if plain else f"<{type(value).__name__}>"


_FORM = "File form (guessed unless given; INPUT=VALUE sets it for one input, as in costs=comma)"


class TruthOptions(RunOptions):
    claims: Any = None
    source_col: Text = option("source", "Claims", "COLUMN", "Name, or position from 1.")
    item_col: Texts = option(["item"], "Claims", "COLUMN", "Repeat for a key of several columns.")
    value_col: Texts = option(["value"], "Claims", "COLUMN", "Repeat for a wide table.")
    probability_col: Text = option("probability", "Claims", "COLUMN", "That the value is true.")
    source_from_file: bool = option(False, "Claims", "", "Each file's name is its source.")
    no_header: bool = option(False, "Claims", "", "No delimited input has a header.")
    normalize: Literal["exact", "text", "words", "number"] = option(
        "text", "Claims", "", "How values compare."
    )
    null_value: Texts = option([], "Claims", "TEXT", "Also means 'no claim'. Repeatable.")
    bad_rows: Literal["fail", "reject"] = option(
        "fail", "Claims", "", "Stop at malformed rows, or set them aside."
    )

    input_format: Texts = option([], _FORM, "FORMAT", "csv, json, jsonl, parquet or xlsx.")
    encoding: Texts = option([], _FORM, "NAME", "Such as utf-8, utf-16 or cp1252.")
    delimiter: Texts = option([], _FORM, "CHAR", "A character, or comma, semicolon, tab, pipe.")
    escape: Texts = option([], _FORM, "STYLE", "Of quotes inside quotes: double or backslash.")
    skip_lines: Texts = option([], _FORM, "N", "Lines above the header.")
    sheet: Texts = option([], _FORM, "NAME", "Of a workbook. Default: the first.")
    decimal: Texts = option([], _FORM, "MARK", "point or comma.")

    truth: Literal["auto", "given", "vote", "accu", "accu-copy"] = option(
        "auto", "Truth", "", "auto: given probabilities, else the best method that the size allows."
    )
    similarity: Literal["none", "words", "number"] = option(
        "none", "Truth", "", "Near values support each other."
    )
    labels: Any = option(None, "Truth", "FILE", "item,value: known true values to learn from.")
    gold: Any = option(None, "Truth", "FILE", "item,value: true values, for scoring only.")

    driver_claims: int = option(
        50_000_000, "Running", "N", "Most claims that the driver holds at once.", ge=1
    )
    out: Text | None = option(None, "Results", "LOCATION", "Where results go.", min_length=1)
    format: Literal["csv", "parquet", "delta"] | None = option(None, "Results", "", "Of results.")
    run_id: Text | None = option(
        None,
        "Results",
        "ID",
        "Names this run; a rerun replaces it.",
        pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.:+=@-]{0,99}$",
    )

    @model_validator(mode="after")
    def _check_truth(self) -> Self:
        self._at_most_one("source_col", "source_from_file")
        if not self.item_col or not self.value_col:
            raise OptionError("--item-col and --value-col need at least one column each.")
        if self.similarity != "none" and self.truth in ("given", "vote"):
            raise OptionError(f"--similarity needs --truth accu or accu-copy, not {self.truth}.")
        if len(self.value_col) > 1 and (self.truth == "given" or self.given("probability_col")):
            raise OptionError("A wide table (several --value-col) can't have given probabilities.")
        if self.format and self.out is None:
            raise OptionError("--format needs --out.")
        for name in INPUTS:
            self.form_of(name)
        return self

    def form_of(self, input_name: str) -> dict[str, str]:
        """The overrides that apply to one input. Those that name it win."""
        form = {}
        for name in FORM_OPTIONS:
            scoped = [(*each.partition("="), each) for each in getattr(self, name)]
            values = [whole for scope, sign, _, whole in scoped if not sign or scope not in INPUTS]
            values += [value for scope, sign, value, _ in scoped if sign and scope == input_name]
            if values:
                form[name] = _form_value(name, values[-1])
        return form


def _form_value(name: str, value: str) -> str:
    choices = {
        "input_format": {kind: kind for kind in ("csv", "json", "jsonl", "parquet", "xlsx")},
        "escape": {"double": "double", "backslash": "backslash"},
        "decimal": _DECIMAL_MARKS,
    }
    if name in choices:
        if value not in choices[name]:
            known = ", ".join(choice for choice in choices[name] if choice.isalpha())
            raise OptionError(f"{flag(name)} is {quoted(value)}; it must be one of {known}.")
        return choices[name][value]
    if name == "delimiter":
        value = {**DELIMITERS, "\\t": "\t"}.get(value, value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n':
            raise OptionError(f"--delimiter is {quoted(value)}; it must be one ASCII character.")
    if name == "skip_lines" and not value.isdecimal():
        raise OptionError(f"--skip-lines is {quoted(value)}; it must be a whole number.")
    if name == "encoding":
        try:
            "".encode(value)
            return codecs.lookup(value).name
        except LookupError:
            raise OptionError(f"--encoding {quoted(value)} is not a known encoding.") from None
    return value


class IndexOptions(TruthOptions):
    @model_validator(mode="after")
    def _check_index(self) -> Self:
        if self.out is None:
            raise OptionError("An index needs --out, the folder to save it in.")
        if self.format == "csv":
            raise OptionError("An index is saved as parquet or delta, not csv.")
        return self


class SelectOptions(TruthOptions):
    index: Text | None = option(None, "Claims", "DIR", "A saved index, in place of claims.")
    budget: Exact | None = option(None, "Goal", "N", "Most true values for this cost.", ge=0)
    coverage: Exact | None = option(
        None, "Goal", "F", "Least cost for this share of the contribution. Default: 1.", gt=0, le=1
    )
    costs: Any = option(None, "Goal", "FILE", "source,cost. Default: each source costs 1.")
    cost_col: Text = option("cost", "Goal", "COLUMN", "The cost's column in --costs.")
    default_cost: Exact | None = option(None, "Goal", "N", "Of sources without a cost.", ge=0)
    items: Any = option(None, "Goal", "FILE", "item[,weight]: the query. Default: all items.")
    include: Any = option(None, "Goal", "FILE", "source: must be selected.")
    exclude: Any = option(None, "Goal", "FILE", "source: must not be selected.")

    solver: Literal["refine", "greedy", "grasp"] = option(
        "refine", "Search", "", "refine improves on the paper's greedy; grasp is its baseline."
    )
    time_limit: float | None = option(
        None, "Search", "SECONDS", "Search this long after the greedy. Reruns may differ.", ge=0
    )
    seed: int = option(0, "Search", "N", "For the search and --holdout.", ge=0, lt=2**63)
    rho: float | None = option(None, "Search", "R", "Prune a mass of ln(1/R) an item.", gt=0, le=1)
    prune_mass: float | None = option(None, "Search", "P", "Prune this mass an item.", ge=0, le=1)
    no_source_pruning: bool = option(False, "Search", "", "Score every source for every pick.")
    holdout: float | None = option(
        None, "Search", "F", "Keep this share of items out, and score on them.", gt=0, lt=1
    )
    min_coverage: Exact | None = option(
        None, "Results", "F", "Exit 3 without publishing below this.", ge=0, le=1
    )
    max_cost: Exact | None = option(
        None, "Results", "N", "Exit 3 without publishing above this.", ge=0
    )

    @model_validator(mode="after")
    def _check_select(self) -> Self:
        self._at_most_one("budget", "coverage")
        self._at_most_one("rho", "prune_mass")
        if self.index is not None:
            if self.claims is not None:
                raise OptionError("Give claims or --index, not both.")
            for name in _FIXED_BY_INDEX:
                if name in self.model_fields_set and self.given(name):
                    raise OptionError(
                        f"{flag(name)} can't be used with --index: the index has settled it. "
                        "Give it to `srcsel index`."
                    )
        return self

    @property
    def mass_to_prune(self) -> float:
        return math.log(1 / self.rho) if self.rho else self.prune_mass or 0.0


_FIXED_BY_INDEX = (
    *("source_col", "item_col", "value_col", "probability_col", "source_from_file"),
    *("normalize", "null_value", "truth", "similarity", "labels"),
)


class GenerateOptions(RunOptions):
    out: Text = option(..., "Results", "DIR", "A new or empty folder.", min_length=1)
    format: Literal["csv", "parquet"] = option("parquet", "Results", "", "Of the tables.")
    sources: int = option(10_000, "Data", "N", "How many sources.", ge=1, lt=2**31)
    items: int = option(1_000, "Data", "N", "How many items.", ge=1, le=10**7)
    values: int = option(
        5, "Data", "N", "Possible values an item, one of them true.", ge=2, le=10**6
    )
    claims_per_source: float = option(10, "Data", "N", "Mean size of a source.", ge=1)
    error_rate: float = option(0.2, "Data", "F", "Mean share of false claims.", ge=0, le=1)
    most_cost: int = option(10, "Data", "N", "Costs are whole, from 1 to this.", ge=1)
    copiers: float = option(0, "Data", "F", "Share of sources that copy another.", ge=0, lt=1)
    size_skew: float = option(0, "Data", "S", "Log-normal sizes, with this sigma.", ge=0, le=3)
    item_skew: float = option(0, "Data", "S", "Zipf popularity, with this exponent.", ge=0, le=3)
    with_probabilities: bool = option(False, "Data", "", "Add a probability column.")
    seed: int = option(0, "Data", "N", "The same seed gives the same data.", ge=0, lt=2**63)


Options = TypeVar("Options", bound=RunOptions)


def parse_options(kind: type[Options], given: dict[str, Any], origin: str = "") -> Options:
    check_names(kind, given, origin)
    try:
        return kind(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = flag(str(fault["loc"][0]))
        if fault["type"] == "string_pattern_mismatch":
            raise OptionError(f"{name} takes up to 100 letters, digits and . : + = @ _ -") from None
        if fault["type"] == "missing":
            raise OptionError(f"{name} is required.") from None
        reason = fault["msg"].replace("Input should", "it must").replace("String should", "it must")
        raise OptionError(f"{name} is {quoted(fault['input'])}; {reason}.") from None


def check_names(kind: type[RunOptions], given: dict[str, Any], origin: str = "") -> None:
    for name in given:
        if name not in kind.model_fields:
            near = difflib.get_close_matches(name, kind.model_fields, 1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise OptionError(f"Unknown option {quoted(name)}{origin}.{hint}")
