//! Sets of bytes in a frame.

use std::ops::Range;

/// Byte offsets in a frame. They are wide so that adding a length cannot overflow.
pub type Span = Range<i64>;

#[derive(Clone, Default)]
pub struct Spans(Vec<Span>);

impl Spans {
    pub(super) fn add(&mut self, span: Span) {
        if !span.is_empty() && self.0.last() != Some(&span) {
            self.0.push(span);
        }
    }

    /// Sorts and merges, as the queries need.
    pub(super) fn tidy(&mut self) {
        self.0.sort_unstable_by_key(|span| span.start);
        self.0.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
    }

    pub fn overlaps(&self, offset: i64, len: u32) -> bool {
        self.meets(&(offset..offset + i64::from(len)))
    }

    pub(super) fn intersects(&self, other: &Spans) -> bool {
        other.0.iter().any(|span| self.meets(span))
    }

    fn meets(&self, span: &Span) -> bool {
        let next = self.0.partition_point(|own| own.end <= span.start);
        self.0.get(next).is_some_and(|own| own.start < span.end)
    }
}
