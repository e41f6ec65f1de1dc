//! Splits a matrix into the blocks of its triangular form, whose eigenvalues together are its own.

/// The strongly connected sets of rows, in the order of their first rows.
pub(crate) fn blocks(size: usize, is_coupled: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut is_placed = vec![false; size];
    let reached = |start: usize, is_placed: &[bool], is_forward: bool| {
        let mut found = vec![start];
        let (mut is_seen, mut visited) = (is_placed.to_vec(), 0);
        is_seen[start] = true;
        while let Some(&from) = found.get(visited) {
            for (to, is_seen) in is_seen.iter_mut().enumerate() {
                if !*is_seen && if is_forward { is_coupled(from, to) } else { is_coupled(to, from) }
                {
                    *is_seen = true;
                    found.push(to);
                }
            }
            visited += 1;
        }
        found
    };
    let mut blocks = Vec::new();
    while let Some(start) = is_placed.iter().position(|is_placed| !is_placed) {
        let (mut block, upstream) =
            (reached(start, &is_placed, true), reached(start, &is_placed, false));
        block.retain(|row| upstream.contains(row));
        block.sort_unstable();
        block.iter().for_each(|&row| is_placed[row] = true);
        blocks.push(block);
    }
    blocks
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_cycle_joins_rows() {
        let edges = [(0, 1), (1, 3), (3, 4), (4, 1), (2, 4)];
        let blocks = super::blocks(5, |from, to| edges.contains(&(from, to)));
        assert_eq!(blocks, [vec![0], vec![1, 3, 4], vec![2]]);
    }
}
