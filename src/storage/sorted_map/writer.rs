//! Writes the nodes that a batch of changes touches, and those above them.

use std::collections::{BTreeMap, btree_map};
use std::iter::Peekable;

use super::SortedMap;
use super::node::{Node, Row, Value};
use crate::Result;
use crate::storage::FileWriter;
use crate::storage::metadata::{decode, encode};
use crate::storage::stream::Stream;
use crate::storage::tables::{Link, Table};

/// The new value of each key, or `None` to remove its row.
pub(crate) type Changes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// About what a row takes beside its key and value.
const ROW_OVERHEAD: usize = 3;

impl SortedMap {
    /// Writes the map that results from `changes`, in nodes of about `page_bytes`. Gives its root, and
    /// the streams that it no longer needs.
    pub(crate) fn apply(
        &self,
        changes: Changes,
        file: &FileWriter,
        page_bytes: u32,
    ) -> Result<(Link, Vec<Stream>)> {
        let (changes, replaced) =
            (changes.into_iter().peekable(), vec![self.stream(self.root_link)]);
        let mut writer = MapWriter { map: self, file, page_bytes, changes, replaced };
        let (mut rows, mut are_leaves) =
            (writer.changed_rows(&self.root, None)?, self.root.is_leaf);
        while are_leaves || rows.len() > 1 {
            (rows, are_leaves) = (writer.write_nodes(are_leaves, rows)?, false);
        }
        let root = rows.first().map(|root| decode(&root.value)).transpose()?;
        Ok((root.unwrap_or_default(), writer.replaced))
    }
}

struct MapWriter<'a> {
    map: &'a SortedMap,
    file: &'a FileWriter,
    page_bytes: u32,
    changes: Peekable<btree_map::IntoIter<Vec<u8>, Option<Vec<u8>>>>,
    replaced: Vec<Stream>,
}

impl MapWriter<'_> {
    fn has_change_before(&mut self, end: Option<&[u8]>) -> bool {
        self.changes.peek().is_some_and(|(key, _)| end.is_none_or(|end| &key[..] < end))
    }

    /// The rows of `node` after the changes to keys before `end`.
    fn changed_rows(&mut self, node: &Node, end: Option<&[u8]>) -> Result<Vec<Row>> {
        if node.is_leaf { self.changed_leaf(node, end) } else { self.changed_branch(node, end) }
    }

    fn changed_leaf(&mut self, node: &Node, end: Option<&[u8]>) -> Result<Vec<Row>> {
        let (mut rows, mut next) = (Vec::new(), 0);
        while self.has_change_before(end)
            && let Some((key, value)) = self.changes.next()
        {
            let at = node.keys_before(&key);
            rows.extend((next..at).map(|kept| node.row(kept)));
            next = at;
            if at < node.len() && node.key(at) == key {
                next += 1;
                if let Value::Linked(link) = node.value(at)? {
                    self.replaced.push(self.map.stream(link));
                }
            }
            rows.extend(value.map(|value| Row { key, value, is_link: false }));
        }
        rows.extend((next..node.len()).map(|kept| node.row(kept)));
        Ok(rows)
    }

    fn changed_branch(&mut self, node: &Node, end: Option<&[u8]>) -> Result<Vec<Row>> {
        // Neighbours that change are cut into nodes together, which keeps the nodes full.
        let (mut rows, mut below, mut are_leaves) = (Vec::new(), Vec::new(), false);
        for at in 0..node.len() {
            let end = if at + 1 < node.len() { Some(node.key(at + 1)) } else { end };
            if self.has_change_before(end) {
                let link = node.value(at)?.link()?;
                let child = self.map.node(link)?;
                below.append(&mut self.changed_rows(&child, end)?);
                are_leaves = child.is_leaf;
                self.replaced.push(self.map.stream(link));
            } else {
                rows.append(&mut self.write_nodes(are_leaves, std::mem::take(&mut below))?);
                rows.push(node.row(at));
            }
        }
        rows.append(&mut self.write_nodes(are_leaves, below)?);
        Ok(rows)
    }

    /// Cuts `rows` into nodes of even size, and gives the rows that link to them.
    fn write_nodes(&self, are_leaves: bool, mut rows: Vec<Row>) -> Result<Vec<Row>> {
        let room = self.page_bytes as usize - 1;
        for row in rows.iter_mut().filter(|row| !row.is_link && row.value.len() > room / 2) {
            (row.value, row.is_link) = (self.put(&row.value)?, true);
        }
        let bytes_of = |row: &Row| row.key.len() + row.value.len() + ROW_OVERHEAD;
        let mut left: usize = rows.iter().map(bytes_of).sum();
        let (mut rest, mut links) = (&rows[..], Vec::new());
        while !rest.is_empty() {
            let (share, mut count, mut bytes) = (left.div_ceil(left.div_ceil(room)), 0, 0);
            // Each node takes at least two rows, so that every level has fewer rows than the one
            // below and the tree ends in one root.
            while let Some(more) = rest.get(count).map(bytes_of)
                && (count < 2 || (bytes < share && bytes + more <= room))
            {
                (count, bytes) = (count + 1, bytes + more);
            }
            let value = self.put(&Node::to_bytes(are_leaves, &rest[..count]))?;
            links.push(Row { key: rest[0].key.clone(), value, is_link: true });
            (rest, left) = (&rest[count..], left - bytes);
        }
        Ok(links)
    }

    /// Stores `bytes` as a stream, and gives the encoded link to it.
    fn put(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        let owner = self.file.new_id();
        let stored = self.file.put(Table::Catalog, owner, bytes, self.page_bytes)?;
        Ok(encode(&Link { owner, stored }))
    }
}
