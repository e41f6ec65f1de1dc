//! Finds the triangle under each pixel once, so that any number of fields can be drawn on a mesh.

/// A pixel's centre may lie this far outside a triangle, as a share of its size, so that rounding
/// leaves no gap along an edge.
const SLACK: f64 = 1e-9;

/// The corners of a triangle, and the weight of each at a point in it.
type Blend = ([u32; 3], [f64; 3]);

pub(crate) struct Raster {
    /// Pixels across and down.
    pub(super) size: [usize; 2],
    /// Row by row from the top.
    blends: Vec<Option<Blend>>,
}

impl Raster {
    /// `ranges` are the ends of x and of y that the picture spans.
    pub fn new(
        [x, y]: [&[f64]; 2],
        triangles: &[[u32; 3]],
        [[left, right], [bottom, top]]: [[f64; 2]; 2],
        size: [usize; 2],
    ) -> Raster {
        // In these coordinates the centres of the pixels are the whole numbers.
        let place = |node: u32| {
            let (x, y) = (x[node as usize], y[node as usize]);
            let shares = [(x - left) / (right - left), (top - y) / (top - bottom)];
            [0, 1].map(|axis| shares[axis] * size[axis] as f64 - 0.5)
        };
        let turn = |p: [f64; 2], a: [f64; 2], b: [f64; 2]| {
            (a[0] - p[0]) * (b[1] - p[1]) - (a[1] - p[1]) * (b[0] - p[0])
        };
        let mut blends = vec![None; size[0] * size[1]];
        for &triangle in triangles {
            let [a, b, c] = triangle.map(place);
            let [columns, rows] = [0, 1].map(|axis| {
                let (low, high) =
                    (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
                (low - SLACK).ceil() as usize..((high + SLACK + 1.0) as usize).min(size[axis])
            });
            let whole = turn(a, b, c);
            for (row, column) in rows.flat_map(|row| columns.clone().map(move |at| (row, at))) {
                let p = [column as f64, row as f64];
                let weights = [turn(p, b, c) / whole, turn(p, c, a) / whole, turn(p, a, b) / whole];
                if weights.iter().all(|&weight| weight >= -SLACK) {
                    blends[row * size[0] + column] = Some((triangle, weights));
                }
            }
        }
        Raster { size, blends }
    }

    /// The value at each pixel of a field with these values at the nodes. It is NaN off the mesh.
    pub(super) fn values(&self, nodal: &[f64]) -> Vec<f64> {
        let value = |blend: &Option<Blend>| match *blend {
            Some(([a, b, c], [p, q, r])) => {
                p * nodal[a as usize] + q * nodal[b as usize] + r * nodal[c as usize]
            }
            None => f64::NAN,
        };
        self.blends.iter().map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_field_is_exact_upright_and_blank_off_the_mesh() {
        let (x, y) = ([0.0, 2.0, 2.0, 0.0], [0.0, 0.0, 2.0, 2.0]);
        let raster =
            Raster::new([&x, &y], &[[0, 1, 2], [0, 2, 3]], [[0.0, 3.0], [0.0, 2.0]], [3, 2]);
        // x + 10 y
        let values = raster.values(&[0.0, 2.0, 22.0, 20.0]);
        assert_eq!(
            format!("{values:.9?}"),
            format!("{:.9?}", [15.5, 16.5, f64::NAN, 5.5, 6.5, f64::NAN])
        );
    }
}
