//! What an editor asks to be run.

use std::path::PathBuf;

use serde_json::Value;

/// The arguments of a launch request.
#[derive(Debug, Default)]
pub struct Launch {
    /// The program's file, then any modules.
    pub files: Vec<PathBuf>,
    /// A path for each guest file that is bound.
    pub bindings: Vec<(String, String)>,
    /// Arguments for the program.
    pub args: Vec<String>,
    /// Its standard input, or the name of a file that holds that.
    pub stdin: String,
    /// The directory to run in.
    pub cwd: Option<PathBuf>,
    /// As `--lang`.
    pub lang: Option<String>,
    /// As `--dialect`.
    pub dialect: Option<String>,
    /// As `--level`.
    pub level: Option<String>,
    /// As `--sandbox`.
    pub sandbox: bool,
    /// Whether to pause at the start.
    pub stop_on_entry: bool,
    /// Whether to run to the end without any pause.
    pub no_debug: bool,
}

impl Launch {
    pub(super) fn read(arguments: &Value) -> Result<Self, String> {
        let given = |key: &str| arguments.get(key).filter(|value| !value.is_null());
        let text = |key: &str, value: &Value| {
            let text = value.as_str().map(str::to_owned);
            text.ok_or_else(|| format!("`{key}` takes text, not {value}"))
        };
        let optional = |key| given(key).map(|value| text(key, value)).transpose();
        let list = |key| match given(key) {
            Some(Value::Array(items)) => items.iter().map(|item| text(key, item)).collect(),
            Some(other) => Err(format!("`{key}` takes a list, not {other}")),
            None => Ok(Vec::new()),
        };
        let flag = |key| {
            let flag = given(key).map_or(Some(false), Value::as_bool);
            flag.ok_or_else(|| format!("`{key}` takes true or false"))
        };
        let program = optional("program")?.ok_or("`program` must name the file to debug")?;
        let mut launch = Launch {
            files: vec![program.into()],
            bindings: Vec::new(),
            args: list("args")?,
            stdin: optional("stdin")?.unwrap_or_default(),
            cwd: optional("cwd")?.map(PathBuf::from),
            lang: optional("lang")?,
            dialect: match given("dialect") {
                Some(Value::Number(year)) => Some(year.to_string()),
                _ => optional("dialect")?,
            },
            level: optional("level")?,
            sandbox: flag("sandbox")?,
            stop_on_entry: flag("stopOnEntry")?,
            no_debug: flag("noDebug")?,
        };
        if let Some(Value::Object(bindings)) = given("files") {
            for (name, path) in bindings {
                launch.bindings.push((name.clone(), text("files", path)?));
            }
            return Ok(launch);
        }
        for item in list("files")? {
            match item.split_once('=') {
                Some((name, path)) => launch.bindings.push((name.to_owned(), path.to_owned())),
                None => launch.files.push(item.into()),
            }
        }
        Ok(launch)
    }
}
