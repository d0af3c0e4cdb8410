//! What other users may do with a file, as its access list tells.

use std::fs::{File, Metadata, OpenOptions};
use std::os::windows::fs::OpenOptionsExt;
use std::path::{self, Path};
use std::{io, ptr};

use windows_sys::Win32::Foundation::{GENERIC_ALL, GENERIC_WRITE};
use windows_sys::Win32::Security::Authorization::{
    ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::SECURITY_ATTRIBUTES;
use windows_sys::Win32::Storage::FileSystem::{
    CreateDirectoryW, DELETE, FILE_APPEND_DATA, FILE_DELETE_CHILD, FILE_FLAG_BACKUP_SEMANTICS,
    FILE_FLAG_OPEN_REPARSE_POINT, FILE_WRITE_DATA, READ_CONTROL, WRITE_DAC, WRITE_OWNER,
};

use super::security::{Account, Local, Security, this_user};
use super::{checked, wide};

/// The system, the administrators, and the installer that owns `C:\`.
const ADMINISTRATORS: [&str; 3] = [
    "S-1-5-18",
    "S-1-5-32-544",
    "S-1-5-80-956008885-3418522649-1831038044-1853292631-2271478464",
];
/// Stands for whoever owns the file.
const OWNER: &str = "S-1-3-4";
/// Starts the accounts of sandboxed applications, which never have more rights than their user.
const APPLICATIONS: &str = "S-1-15-";

/// The rights by which a name, or one within it, can be made to lead elsewhere.
const REPLACING: u32 = DELETE | FILE_DELETE_CHILD | WRITE_DAC | WRITE_OWNER | GENERIC_ALL;
/// Those by which a file or a link is changed, or a directory is added to.
const WRITING: u32 = FILE_WRITE_DATA | FILE_APPEND_DATA | GENERIC_WRITE;

/// Someone who trusts only the administrators.
pub(crate) struct User(Account);

impl User {
    pub(crate) fn this() -> io::Result<Self> {
        this_user().map(Self)
    }

    /// Whether nobody else can have written a file.
    pub(crate) fn alone_writes(&self, file: &File, _: &Metadata) -> io::Result<bool> {
        Ok(self.alone_has(REPLACING | WRITING, &Security::of(file)?))
    }

    /// Whether nobody else can change a link or a directory, but for adding to one that `is_passed`.
    pub(crate) fn trusts(
        &self,
        name: &Path,
        found: &Metadata,
        is_passed: bool,
    ) -> io::Result<bool> {
        let mut options = OpenOptions::new();
        options.custom_flags(FILE_FLAG_OPEN_REPARSE_POINT | FILE_FLAG_BACKUP_SEMANTICS);
        let security = Security::of(&options.access_mode(READ_CONTROL).open(name)?)?;
        let rights = match name.parent() {
            _ if !is_passed || found.is_symlink() => REPLACING | WRITING,
            Some(_) => REPLACING,
            // A drive's root cannot be deleted or renamed, whatever its list says.
            None => REPLACING & !DELETE,
        };
        Ok(self.alone_has(rights, &security))
    }

    fn alone_has(&self, rights: u32, security: &Security) -> bool {
        let is_trusted = |account: &str| account == self.0 || ADMINISTRATORS.contains(&account);
        let granting = (security.rules.iter()).filter(|it| it.allows && it.rights & rights != 0);
        let mut accounts = granting.map(|rule| rule.account.as_str());
        is_trusted(&security.owner)
            && accounts.all(|it| is_trusted(it) || it == OWNER || it.starts_with(APPLICATIONS))
    }
}

pub(crate) fn open_without_following(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.custom_flags(FILE_FLAG_OPEN_REPARSE_POINT);
    options.read(true).open(path)
}

/// Creates whatever is missing of a directory's path. Only this user and the administrators may use
/// those directories, and what is put in them.
pub(crate) fn create_private(directory: &Path) -> io::Result<()> {
    let directory = path::absolute(directory)?;
    let missing: Vec<_> = directory
        .ancestors()
        .take_while(|it| !it.is_dir())
        .collect();
    let user = this_user()?;
    let descriptor = descriptor(&format!(
        "D:P(A;OICI;FA;;;{user})(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)"
    ))?;
    let attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: descriptor.0,
        bInheritHandle: 0,
    };
    for directory in missing.into_iter().rev() {
        // SAFETY: the path ends in a zero, and the descriptor outlives the call.
        match checked(unsafe { CreateDirectoryW(wide(directory).as_ptr(), &attributes) }) {
            // Another process may have been quicker.
            Err(error) if !directory.is_dir() => return Err(error),
            _ => {}
        }
    }
    Ok(())
}

/// A security descriptor, from the host's notation for one.
fn descriptor(text: &str) -> io::Result<Local> {
    let (text, mut descriptor) = (wide(text.as_ref()), Local(ptr::null_mut()));
    // SAFETY: the text ends in a zero, and the call writes one pointer.
    checked(unsafe {
        ConvertStringSecurityDescriptorToSecurityDescriptorW(
            text.as_ptr(),
            SDDL_REVISION_1,
            &mut descriptor.0,
            ptr::null_mut(),
        )
    })?;
    Ok(descriptor)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, SetFileSecurityW};
    use windows_sys::Win32::Storage::FileSystem::FILE_GENERIC_READ;

    use super::super::security::Rule;
    use super::*;
    use crate::Cache;

    const OWN: &str = "S-1-5-21-1-2-3-1001";
    const OTHER: &str = "S-1-5-21-1-2-3-1002";

    #[rstest]
    #[case(OWN, OWN, GENERIC_ALL, true)]
    #[case(ADMINISTRATORS[1], ADMINISTRATORS[0], GENERIC_ALL, true)]
    #[case(OWN, OTHER, FILE_GENERIC_READ, true)]
    #[case(OWN, OTHER, FILE_APPEND_DATA, false)]
    #[case(OWN, OTHER, WRITE_DAC, false)]
    #[case(OTHER, OWN, GENERIC_ALL, false)]
    fn nobody_else_may_own_or_write(
        #[case] owner: &str,
        #[case] account: &str,
        #[case] rights: u32,
        #[case] is_trusted: bool,
    ) {
        let (owner, account, allows) = (owner.into(), account.into(), true);
        let rules = vec![Rule {
            allows,
            account,
            rights,
        }];
        let user = User(OWN.into());
        assert_eq!(
            user.alone_has(REPLACING | WRITING, &Security { owner, rules }),
            is_trusted
        );
    }

    #[rstest]
    #[case::may_read("FR", "open", true)]
    #[case::may_write("FA", "open", false)]
    #[case::may_write_above("FA", "open/cache", false)]
    fn a_cache_is_used_only_if_others_cannot_write_to_it(
        #[case] rights_of_all: &str,
        #[case] cache: &str,
        #[case] is_used: bool,
    ) {
        let home = tempfile::tempdir().unwrap();
        let list = format!(
            "D:P(A;OICI;FA;;;{})(A;;{rights_of_all};;;WD)",
            this_user().unwrap()
        );
        let (open, descriptor) = (home.path().join("open"), descriptor(&list).unwrap());
        create_private(&open).unwrap();
        // SAFETY: the path ends in a zero, and the descriptor outlives the call.
        let result = unsafe {
            SetFileSecurityW(
                wide(&open).as_ptr(),
                DACL_SECURITY_INFORMATION,
                descriptor.0,
            )
        };
        checked(result).unwrap();
        let entry = Cache::in_directory(home.path().join(cache)).entry("kind", &[]);
        entry.put(&7_u8);
        assert_eq!(entry.get::<u8>().is_some(), is_used);
    }
}
