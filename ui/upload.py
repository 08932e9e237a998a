"""Bring your own file: upload or paste it, see what was understood, and change any of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from epi_core.base import EpiFitError
from epi_core.data.read_options import NONE, READ_OPTIONS
from epi_core.data.reader import MAX_BYTES, Question, preview, template_csv
from epi_core.loading import read_upload
from epi_core.spec.upload import Upload
from ui import current, jobs, link
from ui.text import plain
from ui.widgets import bound, one_of, population_input

_MAIN = (
    "date_column",
    "date_order",
    "confirmed_column",
    "active_column",
    "recovered_column",
    "deaths_column",
    "counts",
    "interval",
)


def _use(name: str, content: bytes) -> None:
    link.touch()
    upload, wanted = Upload.of(name, content), link.spec().file
    if wanted and wanted.sha256 == upload.sha256:  # the file that a link asked for
        link.adopt(replace(link.spec(), file=upload), link.view())
    else:
        link.change_spec(file=upload, start=None, end=None, changes=None, series=None)


def _uploaded() -> None:
    if file := st.session_state["data_file"]:
        _use(file.name, file.getvalue())


def _pasted() -> None:
    if (text := st.session_state["pasted"]).strip():
        _use("pasted.txt", text.encode(errors="replace"))


def picker() -> None:
    st.file_uploader(
        "A CSV, TSV, xlsx or ods file with dates and counts. It stays on this server, for you "
        "alone.",
        key="data_file",
        on_change=_uploaded,
        max_upload_size=MAX_BYTES // 2**20,
    )
    with st.container(horizontal=True):
        with (
            st.popover("Paste a table", icon=":material/content_paste:"),
            st.form("paste", border=False),
        ):
            st.text_area(
                "Rows from a spreadsheet, with their header", key="pasted", height=200, width=420
            )
            st.form_submit_button("Use this table", on_click=_pasted, type="primary")
        st.download_button(
            "Template",
            template_csv,
            "epifit-template.csv",
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )


def _answer(key: str, value: str | None) -> None:
    reading = {name: v for name, v in {**link.spec().reading, key: value}.items() if v}
    link.adopt(replace(link.spec(), reading=reading, start=None, end=None), link.view())


def _option(key: str, value: str | None, choices: Sequence[str], prefix: str = "read") -> None:
    option = READ_OPTIONS[key]
    if choices:
        state = bound(f"{prefix}_{key}", value, partial(_answer, key), clearable=True)
        offered = list(dict.fromkeys([*choices, *filter(None, [value])]))
        st.selectbox(
            option.label, help=option.help, placeholder="Not set", **one_of(offered, state)
        )
    else:
        st.text_input(
            option.label,
            help=option.help,
            **bound(f"{prefix}_{key}", value or "", partial(_answer, key)),
        )


def _options(keys: Sequence[str], values: Mapping[str, str], columns: Sequence[str]) -> None:
    with st.grid(2):
        for key in keys:
            option = READ_OPTIONS[key]
            _option(
                key,
                values.get(key),
                [*columns, NONE] if option.names_column and columns else option.choices,
            )


def understanding() -> None:
    """Ends the page, with the reason or the question, while the file cannot be read."""
    spec = link.spec()
    assert spec.file
    content, name = spec.file.required_content(), spec.file.name
    if not (job := current.regions_job()).finished.is_set():
        jobs.outcome("regions", job)
    understood, columns, readable = dict(spec.reading), tuple[str, ...](), False
    try:
        table = read_upload(spec)
        understood, columns, readable = {**table.understood, **spec.reading}, table.columns, True
    except Question as question:
        columns = tuple(question.columns)
        st.warning(plain(question), icon=":material/help:")
        _option(question.option, None, question.choices, "answer")
    except EpiFitError as error:
        st.error(plain(error), icon=":material/error:")
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown(f"**The first rows of {plain(name)}**")
        with suppress(EpiFitError):  # the reason is already shown
            st.dataframe(preview(content, name, spec.reading), hide_index=True, height=330)
    with right:
        st.markdown("**What was understood**")
        main = [key for key in _MAIN if key in understood]
        _options(main, understood, columns)
        if readable:
            population_input("file_population", current.outbreak().population)
        with st.expander("More about this file"):
            _options([key for key in READ_OPTIONS if key not in main], understood, columns)
    if not readable:
        st.stop()
