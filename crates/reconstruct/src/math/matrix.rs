//! Complex matrices as pairs of real ones, whose products are many times faster.

use nalgebra::DMatrix;
use num_complex::Complex64;

#[derive(Clone, Debug)]
pub struct Matrix {
    re: DMatrix<f64>,
    /// `None` if it is zero, which halves or quarters the work.
    im: Option<DMatrix<f64>>,
}

impl Matrix {
    pub fn from_fn(rows: usize, columns: usize, at: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut im = DMatrix::zeros(rows, columns);
        let re = DMatrix::from_fn(rows, columns, |row, column| {
            let value = at(row, column);
            im[(row, column)] = value.im;
            value.re
        });
        Self { re, im: im.iter().any(|&part| part != 0.0).then_some(im) }
    }

    pub fn rows(&self) -> usize {
        self.re.nrows()
    }

    pub fn columns(&self) -> usize {
        self.re.ncols()
    }

    pub fn at(&self, row: usize, column: usize) -> Complex64 {
        Complex64::new(self.re[(row, column)], self.im.as_ref().map_or(0.0, |im| im[(row, column)]))
    }

    pub fn adjoint(&self) -> Self {
        Self { re: self.re.transpose(), im: self.im.as_ref().map(|im| -im.transpose()) }
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut re = &self.re * &other.re;
        let im = match (&self.im, &other.im) {
            (None, None) => None,
            (Some(left), None) => Some(left * &other.re),
            (None, Some(right)) => Some(&self.re * right),
            (Some(left), Some(right)) => {
                re -= left * right;
                Some(left * &other.re + &self.re * right)
            }
        };
        Self { re, im }
    }

    pub fn apply(&self, vector: &[Complex64]) -> Vec<Complex64> {
        let mut sums = vec![Complex64::ZERO; self.rows()];
        for (at, value) in vector.iter().enumerate() {
            sums.iter_mut().zip(self.column(at)).for_each(|(sum, it)| *sum += it * value);
        }
        sums
    }

    /// Its adjoint times a vector.
    pub fn adjoint_apply(&self, vector: &[Complex64]) -> Vec<Complex64> {
        let one = |at| self.column(at).zip(vector).map(|(a, b)| a.conj() * b).sum();
        (0..self.columns()).map(one).collect()
    }

    pub fn column(&self, at: usize) -> impl Iterator<Item = Complex64> + '_ {
        let own = at * self.rows()..(at + 1) * self.rows();
        let im = self.im.as_ref().map_or(&[][..], |im| &im.as_slice()[own.clone()]);
        let re = self.re.as_slice()[own].iter().enumerate();
        re.map(|(row, &re)| Complex64::new(re, im.get(row).copied().unwrap_or(0.0)))
    }

    /// The sum of each column's outer product with itself, times its weight.
    pub fn outer(&self, weights: &[f64]) -> Self {
        let weighted = |row, column| self.at(row, column) * weights[column];
        Self::from_fn(self.rows(), self.columns(), weighted).times(&self.adjoint())
    }

    /// `v* M v` for each column `v` of `vectors`. This matrix is Hermitian.
    pub fn forms(&self, vectors: &Self) -> Vec<f64> {
        let product = self.times(vectors);
        let terms = |at| vectors.column(at).zip(product.column(at)).map(|(a, b)| (a.conj() * b).re);
        (0..vectors.columns()).map(|at| terms(at).sum()).collect()
    }

    /// The trace of its product with a real, symmetric matrix.
    pub fn trace_with(&self, other: &Self) -> f64 {
        self.re.dot(&other.re)
    }

    /// Of a positive definite matrix.
    pub fn inverse(&self) -> Self {
        self.inverse_and_volume().0
    }

    /// The same, and the logarithm of its determinant, by way of its Cholesky factor.
    pub fn inverse_and_volume(&self) -> (Self, f64) {
        let size = self.rows();
        let (mut factor, mut undone) = (Vec::<Vec<_>>::new(), Vec::<Vec<_>>::new());
        for row in 0..size {
            let mut own = Vec::with_capacity(row + 1);
            for (column, earlier) in factor.iter().enumerate() {
                own.push((self.at(row, column) - inner(earlier, &own)) / earlier[column].re);
            }
            // Rounding can take a pivot of a singular matrix below zero.
            let least = (1e-14 * self.re[(row, row)]).max(1e-300);
            let pivot = (self.re[(row, row)] - inner(&own, &own).re).max(least).sqrt();
            let mut inverted = vec![Complex64::ZERO; row + 1];
            inverted[row] = pivot.recip().into();
            for (value, earlier) in own.iter().zip(&undone) {
                let share = value / pivot;
                inverted.iter_mut().zip(earlier).for_each(|(sum, it)| *sum -= share * it);
            }
            own.push(pivot.into());
            factor.push(own);
            undone.push(inverted);
        }
        let undone =
            Self::from_fn(size, size, |row, at| undone[row].get(at).copied().unwrap_or_default());
        let volume = factor.iter().enumerate().map(|(row, own)| 2.0 * own[row].re.ln());
        (undone.adjoint().times(&undone), volume.sum())
    }
}

/// `a* b`.
pub fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_times_its_inverse_is_the_identity() {
        let vectors = Matrix::from_fn(7, 9, |row, at| Complex64::cis((row * at * at) as f64));
        let matrix = vectors.outer(&[1.0, 2.0, 3.0, 0.5, 1.0, 4.0, 1.0, 0.1, 2.0]);
        let product = matrix.times(&matrix.inverse());
        for (row, column) in (0..49).map(|at| (at / 7, at % 7)) {
            let expected = f64::from(u8::from(row == column));
            assert!((product.at(row, column) - expected).norm() < 1e-9);
        }
    }
}
