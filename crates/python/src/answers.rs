//! The rows of a result.

use arrow::array::RecordBatch;
use eitherway::Mode;
use eitherway_cli::{Grid, visible};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::{stream, values};

/// Headings with whether they are numeric, then rows of cells in which `None` is NULL.
type Cells = (Vec<(String, bool)>, Vec<Vec<Option<String>>>);

/// Rows, and what a user should know about them.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Answers {
    batch: RecordBatch,
    mode: Mode,
    #[pyo3(get)]
    summary: String,
    #[pyo3(get)]
    warnings: Vec<String>,
}

impl Answers {
    pub fn new(answers: eitherway::Answers, mode: Mode) -> Self {
        Self {
            batch: answers.batch().clone(),
            mode,
            summary: answers.summary().to_owned(),
            warnings: answers.warnings().iter().map(|w| visible(w)).collect(),
        }
    }

    pub fn undecided(batch: RecordBatch) -> Self {
        Self::rows(batch, "undecided")
    }

    /// Rows that are no query's answers. `what` follows their number in the summary.
    pub fn rows(batch: RecordBatch, what: &str) -> Self {
        Self {
            summary: format!("{} {what}", batch.num_rows()),
            batch,
            mode: Mode::Certain,
            warnings: Vec::new(),
        }
    }
}

#[pymethods]
impl Answers {
    fn __len__(&self) -> usize {
        self.batch.num_rows()
    }

    fn names(&self) -> Vec<&String> {
        let fields = self.batch.schema_ref().fields().iter();
        fields.map(|field| field.name()).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        stream::export(py, &self.batch)
    }

    /// Up to `count` rows from `start` on, column by column.
    fn values<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        count: usize,
    ) -> PyResult<Vec<Vec<Bound<'py, PyAny>>>> {
        let rows = self.batch.num_rows();
        let start = start.min(rows);
        let part = self.batch.slice(start, count.min(rows - start));
        let columns = part.columns().iter();
        columns.map(|array| values::column(py, array)).collect()
    }

    /// The first rows as the command line spells them.
    fn cells(&self, rows: usize) -> Cells {
        let grid = Grid::new(&self.batch, self.mode, Some(rows));
        (grid.columns, grid.rows)
    }

    /// The first rows as the command line draws them.
    fn draw(&self, rows: usize) -> String {
        Grid::new(&self.batch, self.mode, Some(rows)).draw()
    }
}
