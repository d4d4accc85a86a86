//! Certain answers to SQL over tables whose primary keys are violated.
