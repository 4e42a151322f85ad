/// A load, and whatever its owner wants to remember about it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point<T = ()> {
    pub load: f64,
    pub tag: T,
}

impl From<f64> for Point {
    fn from(load: f64) -> Self {
        Self { load, tag: () }
    }
}

impl<T> Point<T> {
    /// The end of larger magnitude, or the earlier one if they are equal.
    pub fn dominant(self, later: Self) -> Self {
        if later.load.abs() > self.load.abs() { later } else { self }
    }
}

/// The textbook four-point stack. What it holds is the residue of all that was pushed.
#[derive(Debug, Clone)]
pub struct Stack<T = ()> {
    points: Vec<Point<T>>,
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self { points: Vec::new() }
    }
}

impl<T: Copy> Stack<T> {
    /// Takes the next sample, which need not be a reversal, and reports each pair that closes.
    #[inline]
    pub fn push(&mut self, d: Point<T>, mut closed: impl FnMut(Point<T>, Point<T>)) {
        match self.points[..] {
            [.., top] if top.load == d.load => return,
            // The top was only the latest sample of a slope that goes on.
            [.., below, top] if (below.load < top.load) == (top.load < d.load) => {
                self.points.pop();
            }
            _ => {}
        }
        // Loads are compared, never ranges, which are rounded.
        while let [.., a, b, c] = self.points[..] {
            let within = match a.load < b.load {
                true => a.load <= c.load && b.load <= d.load,
                false => a.load >= c.load && b.load >= d.load,
            };
            if !within {
                break;
            }
            closed(b, c);
            self.points.truncate(self.points.len() - 2);
        }
        self.points.push(d);
    }

    /// Takes reversals that are known to close nothing.
    pub(super) fn extend_open(&mut self, points: impl Iterator<Item = Point<T>>) {
        self.points.extend(points);
    }

    pub fn residue(&self) -> &[Point<T>] {
        &self.points
    }

    pub fn into_residue(self) -> Vec<Point<T>> {
        self.points
    }
}
