//! The library's warnings, notices and advice, in the package's words.

use crate::{Diagnostic, Setting};

/// For each diagnostic, the name of its kind and its text.
pub(super) type Notices = Vec<(String, String)>;

pub(super) fn notices(diagnostics: impl IntoIterator<Item = Diagnostic>) -> Notices {
    diagnostics.into_iter().map(|it| (format!("{:?}", it.kind()), it.spelt(spell))).collect()
}

pub(super) fn spell(setting: Setting) -> String {
    let spelling = match setting {
        Setting::AddFiles => "Store.add",
        Setting::Append => r#"mode="append""#,
        Setting::BackslashEscape => r#"escape="\\""#,
        Setting::BinaryFiles | Setting::RawBytes => "binary",
        Setting::Degenerate => "degenerate",
        Setting::Delimiter => "delimiter",
        Setting::Encoding => "encoding",
        Setting::Escape => "escape",
        Setting::ExportLabel => "label",
        Setting::ExportTo => "Store.export_to",
        Setting::Field => "field",
        Setting::FollowLinks => "follow",
        Setting::Format => "format",
        Setting::FormatNamed(name) => return format!(r#"`format="{name}"`"#),
        Setting::Glob => "glob",
        Setting::GlobsMatchPaths => "under",
        Setting::IdField => "id_field",
        Setting::Keep => "keep",
        Setting::ListCollections => "Store.collections",
        Setting::ListLabels => "Store.labels",
        Setting::ListSources => "Store.sources",
        Setting::Memory => "memory",
        Setting::MinLength => "min_length",
        Setting::Molecule => "molecule",
        Setting::Name => "name",
        Setting::NoQuote => r#"quote="none""#,
        Setting::Overwrite => "force",
        Setting::Quote => "quote",
        Setting::Remove | Setting::RemoveLabel => "Store.remove",
        Setting::Replace => r#"mode="replace""#,
        Setting::Separator => "separator",
        Setting::SingleQuote => r#"quote="'""#,
        Setting::SkipBad => "skip_bad",
        Setting::Update => "Store.update",
        Setting::UpdateMode => r#"mode="update""#,
        Setting::Verify => "Store.verify",
        Setting::Wait => "wait",
    };
    format!("`{spelling}`")
}
