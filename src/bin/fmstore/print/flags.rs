//! The library's messages name its own options. Here they become the command line's.

/// Each stands in a message between backticks.
const FLAGS: [(&str, &str); 34] = [
    ("AddOptions::molecule", "--molecule dna, rna or protein"),
    ("AddOptions::name", "--name"),
    ("Mode::Append", "--append"),
    ("Mode::Replace", "--replace"),
    ("Mode::Update", "--update"),
    ("Query::degenerate", "--degenerate"),
    ("ReadOptions::binary", "--binary"),
    ("ReadOptions::delimiter", "--delimiter"),
    ("ReadOptions::encoding", "--encoding"),
    ("ReadOptions::escape", "--escape"),
    (r"ReadOptions::escape(b'\\')", r"--escape '\'"),
    ("ReadOptions::field", "--field"),
    ("ReadOptions::format", "--format"),
    ("ReadOptions::id_field", "--id-field"),
    ("ReadOptions::keep", "--keep"),
    ("ReadOptions::quote", "--quote"),
    ("ReadOptions::quote(None)", "--quote none"),
    (r"ReadOptions::quote(Some(b'\''))", r#"--quote "'""#),
    ("ReadOptions::separator", "--separator"),
    ("ReadOptions::skip_bad", "--skip-bad"),
    ("Snapshot::export_label", "--label"),
    ("Snapshot::export_to", "-o"),
    ("Snapshot::labels", "`fmstore list STORE NAME`"),
    ("Snapshot::list", "`fmstore list`"),
    ("Snapshot::sources", "`fmstore list --json`"),
    ("Store::verify", "`fmstore verify`"),
    ("Transaction::add_files", "`fmstore add`"),
    ("Transaction::remove", "`fmstore remove`"),
    ("Transaction::remove_label", "`remove --label`"),
    ("WalkOptions::binary", "--binary"),
    ("WalkOptions::glob", "-g"),
    ("WriteOptions::memory", "--memory"),
    ("WriteOptions::wait", "--wait"),
    ("overwrite", "--force"),
];

pub fn in_place_of_options(message: String) -> String {
    if !message.contains('`') {
        return message;
    }
    let replace = |text: String, (option, flag)| text.replace(&format!("`{option}`"), flag);
    let mut message = FLAGS.into_iter().fold(message, replace);
    while let Some((before, rest)) = message.split_once("`Format::")
        && let Some((format, after)) = rest.split_once('`')
    {
        message = format!("{before}--format {}{after}", format.to_lowercase());
    }
    message
}
