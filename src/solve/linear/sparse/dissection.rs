//! Nested dissection: cuts the sites in two along a short line, and each half likewise. Eliminating
//! the halves before the line keeps the factors to n log n numbers, and lets two threads work apart.

use super::pattern::Pattern;
use std::ops::Range;

/// A part this small is eliminated as one dense block.
const LEAF: usize = 5;
/// The directions across which a cut is tried. Sites mostly come in rows, as threads share them.
const DIRECTIONS: [[f64; 2]; 4] = [[0.0, 1.0], [1.0, 0.0], [1.0, 1.0], [1.0, -1.0]];

/// Sites that are eliminated together, and the later ones that they are then linked to.
pub(super) struct Front {
    /// Places in the order of elimination.
    pub pivots: Range<usize>,
    pub border: Vec<u32>,
    /// Where each of `border` is among the parent's pivots and then border.
    pub in_parent: Vec<u32>,
    /// The links that first come into play here, each with its row and column.
    pub links: Vec<[u32; 3]>,
    pub children: Vec<Front>,
    /// Of this front and all below it, with one unknown at each site: the numbers in the factors, and
    /// the multiplications that find them.
    pub numbers: usize,
    pub products: usize,
}

pub(super) struct Dissection {
    pub pattern: Pattern,
    /// The sites in the order of elimination.
    pub order: Vec<u32>,
    /// By site: its place in that order.
    pub places: Vec<u32>,
    pub root: Front,
}

struct Cutter<'a> {
    pattern: &'a Pattern,
    points: &'a [[f64; 2]],
    /// By site: the number of the latest trial in which it was on the far side.
    marks: Vec<u32>,
    trials: u32,
    order: Vec<u32>,
}

impl Cutter<'_> {
    /// The near side, the far side, and the sites that part them.
    fn cut(&mut self, sites: &[u32], [a, b]: [f64; 2]) -> [Vec<u32>; 3] {
        let key = |&site: &u32| {
            let [x, y] = self.points[site as usize];
            (a * x + b * y, site)
        };
        let mut keyed: Vec<(f64, u32)> = sites.iter().map(key).collect();
        // The near side gives up the line.
        let middle = (keyed.len() + keyed.len().isqrt()) / 2 - 1;
        let level = keyed.select_nth_unstable_by(middle, |p, q| p.0.total_cmp(&q.0)).1.0;
        // A row of a regular mesh is kept whole, unless that leaves the sides too unequal.
        let mut is_far: Vec<bool> = keyed.iter().map(|key| key.0 > level).collect();
        if 4 * is_far.iter().filter(|&&is_far| is_far).count() < keyed.len() {
            is_far.iter_mut().enumerate().for_each(|(rank, is_far)| *is_far = rank >= middle);
        }
        self.trials += 1;
        let mut parts = [const { Vec::new() }; 3];
        for (&(_, site), _) in keyed.iter().zip(&is_far).filter(|side| *side.1) {
            self.marks[site as usize] = self.trials;
            parts[1].push(site);
        }
        for (&(_, site), _) in keyed.iter().zip(&is_far).filter(|side| !side.1) {
            let mut neighbours = self.pattern.row(site as usize).iter();
            let touches = neighbours.any(|&other| self.marks[other as usize] == self.trials);
            parts[if touches { 2 } else { 0 }].push(site);
        }
        parts
    }

    fn dissect(&mut self, mut sites: Vec<u32>) -> Front {
        let mut children = Vec::new();
        if sites.len() > LEAF {
            let cuts = DIRECTIONS.map(|direction| self.cut(&sites, direction));
            let [near, far, line] =
                cuts.into_iter().min_by_key(|cut| cut[2].len()).unwrap_or_default();
            let halves = [near, far].into_iter().filter(|half| !half.is_empty());
            (children, sites) = (halves.map(|half| self.dissect(half)).collect(), line);
        }
        let start = self.order.len();
        sites.sort_unstable();
        self.order.extend(sites);
        Front {
            pivots: start..self.order.len(),
            border: Vec::new(),
            in_parent: Vec::new(),
            links: Vec::new(),
            children,
            numbers: 0,
            products: 0,
        }
    }
}

impl Front {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    /// Finds the borders and links, once every site has its place.
    fn connect(&mut self, pattern: &Pattern, order: &[u32], places: &[u32]) {
        self.children.iter_mut().for_each(|child| child.connect(pattern, order, places));
        let (pivots, sites) = (self.pivots.clone(), &order[self.pivots.clone()]);
        let linked = sites.iter().flat_map(|&site| pattern.row(site as usize));
        let mut border: Vec<u32> = (linked.map(|&other| places[other as usize]))
            .chain(self.children.iter().flat_map(|child| child.border.iter().copied()))
            .filter(|&place| place as usize >= pivots.end)
            .collect();
        border.sort_unstable();
        border.dedup();
        let local = |place: u32| match border.binary_search(&place) {
            Ok(rank) => (pivots.len() + rank) as u32,
            Err(_) => place - pivots.start as u32,
        };
        for (row, site) in (0..).zip(sites.iter().map(|&site| site as usize)) {
            for (link, &other) in pattern.links(site).zip(pattern.row(site)) {
                let (other, place) = (other as usize, places[other as usize]);
                if place as usize >= pivots.start {
                    self.links.push([link as u32, row, local(place)]);
                }
                if place as usize >= pivots.end {
                    let back = pattern.links(other).start + pattern.rank(other, site);
                    self.links.push([back as u32, local(place), row]);
                }
            }
        }
        for child in &mut self.children {
            child.in_parent = child.border.iter().map(|&place| local(place)).collect();
            self.numbers += child.numbers;
            self.products += child.products;
        }
        self.border = border;
        self.numbers += pivots.len() * (self.size() + self.border.len());
        self.products += pivots.len() * self.size().pow(2);
    }
}

impl Dissection {
    /// `points` says roughly where each site is.
    pub fn new(pattern: Pattern, points: &[[f64; 2]]) -> Dissection {
        let (count, order) = (pattern.sites(), Vec::new());
        let mut cutter =
            Cutter { pattern: &pattern, points, marks: vec![0; count], trials: 0, order };
        let mut root = cutter.dissect((0..count as u32).collect());
        let (order, mut places) = (cutter.order, vec![0; count]);
        (0..).zip(&order).for_each(|(place, &site)| places[site as usize] = place);
        root.connect(&pattern, &order, &places);
        Dissection { pattern, order, places, root }
    }
}
