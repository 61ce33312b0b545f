//! A sorted map of byte strings, as a copy-on-write B-tree whose nodes are streams.
//!
//! redb's own tables are not used for this, because a read of them is not checked: damage to a branch
//! could hide a row without an error. Here each link holds the hash of what it leads to.

mod node;
mod writer;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use node::{Node, Value};
pub(crate) use writer::Changes;

use super::page::PageSource;
use super::stream::Stream;
use super::tables::Link;
use crate::Result;
use crate::threads::poison::DespitePoison;

/// A callback for a scan. It is given a key and its value, and says whether the scan should go on.
type Visit<'a> = dyn FnMut(&[u8], &[u8]) -> Result<bool> + 'a;

pub(crate) struct SortedMap {
    source: Arc<dyn PageSource>,
    root: Arc<Node>,
    root_link: Link,
    /// The nodes that have been read, by their owner.
    nodes: Mutex<HashMap<u64, Arc<Node>>>,
}

impl SortedMap {
    /// Reads the root. An empty stream is an empty map.
    pub(crate) fn open(source: Arc<dyn PageSource>, root_link: Link) -> Result<Self> {
        let root = Node::parse(Stream::Paged(Arc::clone(&source), root_link.id()).to_vec()?)?;
        Ok(SortedMap { source, root: Arc::new(root), root_link, nodes: Mutex::default() })
    }

    fn stream(&self, link: Link) -> Stream {
        Stream::Paged(Arc::clone(&self.source), link.id())
    }

    fn node(&self, link: Link) -> Result<Arc<Node>> {
        let nodes = || self.nodes.lock().despite_poison();
        if let Some(node) = nodes().get(&link.owner) {
            return Ok(Arc::clone(node));
        }
        let node = Arc::new(Node::parse(self.stream(link).to_vec()?)?);
        nodes().insert(link.owner, Arc::clone(&node));
        Ok(node)
    }

    pub(crate) fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let mut node = Arc::clone(&self.root);
        while !node.is_leaf {
            node = self.node(node.value(node.child_for(key))?.link()?)?;
        }
        let at = node.keys_before(key);
        if at == node.len() || node.key(at) != key {
            return Ok(None);
        }
        Ok(Some(match node.value(at)? {
            Value::Inline(bytes) => bytes.to_vec(),
            Value::Linked(link) => self.stream(link).to_vec()?,
        }))
    }

    /// Gives `visit` the key and the value of each row whose key starts with `prefix`, in order, for as
    /// long as it answers true.
    pub(crate) fn scan(&self, prefix: &[u8], visit: &mut Visit) -> Result<()> {
        self.scan_node(&self.root, prefix, visit).map(drop)
    }

    /// Scans the subtree under `node`, and says whether the scan should go on with the next node.
    fn scan_node(&self, node: &Node, prefix: &[u8], visit: &mut Visit) -> Result<bool> {
        let first = if node.is_leaf { node.keys_before(prefix) } else { node.child_for(prefix) };
        for at in first..node.len() {
            let key = node.key(at);
            let goes_on = (key < prefix || key.starts_with(prefix))
                && match node.value(at)? {
                    child if !node.is_leaf => {
                        self.scan_node(&*self.node(child.link()?)?, prefix, visit)?
                    }
                    Value::Inline(bytes) => visit(key, bytes)?,
                    Value::Linked(link) => visit(key, &self.stream(link).to_vec()?)?,
                };
            if !goes_on {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use fastrand::Rng;

    use super::*;
    use crate::Cancel;
    use crate::storage::{FileWriter, StoreLocation, WaitPolicy};

    #[test]
    fn random_changes_agree_with_a_plain_map() {
        let (dir, cancel) = (tempfile::tempdir().unwrap(), Cancel::new());
        let wait = WaitPolicy { limit: Default::default(), on_wait: &|| {}, cancel: &cancel };
        let writer = Arc::new(
            FileWriter::begin(&StoreLocation::of(dir.path().join("map")), &wait).unwrap().0,
        );
        let rng = &mut Rng::with_seed(0);
        let key = |rng: &mut Rng| Vec::from_iter((0..rng.usize(..7)).map(|_| rng.u8(..3)));
        let mut map = SortedMap::open(writer.clone(), Link::default()).unwrap();
        let mut plain = BTreeMap::new();
        for round in 0..120 {
            let mut changes = Changes::new();
            for _ in 0..[1, 3, 2000][rng.usize(..3)] {
                let longest = [4, 4, 4, 200][rng.usize(..4)];
                let value = vec![rng.u8(..); rng.usize(..longest)];
                changes.insert(key(rng), (rng.u8(..20) < round % 20).then_some(value));
            }
            plain.extend(changes.clone());
            plain.retain(|_, value| value.is_some());
            let (root, replaced) = map.apply(changes, &writer, rng.u32(20..300)).unwrap();
            for stream in replaced {
                let Stream::Paged(_, id) = stream else { panic!("a stored stream is paged") };
                writer.delete(&id).unwrap();
            }
            map = SortedMap::open(writer.clone(), root).unwrap();
            for wanted in [Vec::new(), key(rng), key(rng), key(rng)] {
                assert_eq!(map.get(&wanted).unwrap(), plain.get(&wanted).cloned().flatten());
                let mut rows = BTreeMap::new();
                let mut take = |key: &[u8], value: &[u8]| {
                    assert!(
                        rows.last_key_value()
                            .is_none_or(|(last, _): (&Vec<u8>, _)| &last[..] < key)
                    );
                    Ok(rows.insert(key.to_vec(), Some(value.to_vec())).is_none())
                };
                map.scan(&wanted, &mut take).unwrap();
                assert!(rows.iter().eq(plain.iter().filter(|(key, _)| key.starts_with(&wanted))));
            }
        }
    }
}
