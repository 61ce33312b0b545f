//! The library's settings, as the command line spells them.

use fmstore::Setting;

pub fn spell(setting: Setting) -> String {
    let spelling = match setting {
        Setting::AddFiles => "`fmstore add`",
        Setting::Append => "--append",
        Setting::BackslashEscape => r"--escape '\'",
        Setting::BinaryFiles | Setting::RawBytes => "--binary",
        Setting::Degenerate => "--degenerate",
        Setting::Delimiter => "--delimiter",
        Setting::Encoding => "--encoding",
        Setting::Escape => "--escape",
        Setting::ExportLabel => "--label",
        Setting::ExportTo => "-o",
        Setting::Field => "--field",
        Setting::FollowLinks => "-L",
        Setting::Format => "--format",
        Setting::FormatNamed(name) => return format!("--format {name}"),
        Setting::Glob => "-g",
        Setting::GlobsMatchPaths => "--paths",
        Setting::IdField => "--id-field",
        Setting::Keep => "--keep",
        Setting::ListCollections => "`fmstore list`",
        Setting::ListLabels => "`fmstore list STORE NAME`",
        Setting::ListSources => "`fmstore list --json`",
        Setting::Memory => "--memory",
        Setting::MinLength => "--min-length",
        Setting::Molecule => "--molecule dna, rna or protein",
        Setting::Name => "--name",
        Setting::NoQuote => "--quote none",
        Setting::Overwrite => "--force",
        Setting::Quote => "--quote",
        Setting::Remove => "`fmstore remove`",
        Setting::RemoveLabel => "`remove --label`",
        Setting::Replace => "--replace",
        Setting::Separator => "--separator",
        Setting::SingleQuote => r#"--quote "'""#,
        Setting::SkipBad => "--skip-bad",
        Setting::Update => "`fmstore update`",
        Setting::UpdateMode => "--update",
        Setting::Verify => "`fmstore verify`",
        Setting::Wait => "--wait",
        _ => return setting.to_string(),
    };
    spelling.to_owned()
}

#[test]
fn every_setting_has_a_spelling() {
    for &setting in Setting::ALL {
        assert_ne!(spell(setting), setting.to_string());
    }
}
