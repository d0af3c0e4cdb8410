//! Who owns a file, and who may do what with it.

use std::ffi::c_void;
use std::fs::File;
use std::os::windows::io::AsRawHandle;
use std::ptr::{self, null_mut};
use std::{io, slice};

use windows_sys::Win32::Foundation::{HANDLE, LocalFree};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, GetSecurityInfo, SE_FILE_OBJECT,
};
use windows_sys::Win32::Security::{
    ACCESS_ALLOWED_ACE, ACL, DACL_SECURITY_INFORMATION, GetAce, GetTokenInformation,
    INHERIT_ONLY_ACE, OWNER_SECURITY_INFORMATION, PSID, SECURITY_MAX_SID_SIZE, TOKEN_USER,
    TokenUser,
};
use windows_sys::Win32::System::SystemServices::{ACCESS_ALLOWED_ACE_TYPE, ACCESS_DENIED_ACE_TYPE};

use super::checked;

/// A user or a group, in the form `S-1-5-18`.
pub(super) type Account = String;

const EVERYONE: &str = "S-1-1-0";

/// A file's owner and its access list.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Security {
    pub(super) owner: Account,
    pub(super) rules: Vec<Rule>,
}

/// An entry of an access list.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Rule {
    pub(super) allows: bool,
    pub(super) account: Account,
    pub(super) rights: u32,
}

impl Rule {
    /// Stands for a missing list, and for an entry of a kind that is not understood here.
    fn allowing_all() -> Self {
        Self {
            allows: true,
            account: EVERYONE.to_owned(),
            rights: u32::MAX,
        }
    }
}

/// Memory that the host has allocated for a result.
pub(super) struct Local(pub(super) *mut c_void);

impl Drop for Local {
    fn drop(&mut self) {
        // SAFETY: the block is null or ours, and is not used again.
        unsafe { LocalFree(self.0) };
    }
}

impl Security {
    pub(super) fn of(file: &File) -> io::Result<Self> {
        let (mut owner, mut list, mut whole) = (null_mut(), null_mut(), Local(null_mut()));
        // SAFETY: the call writes three pointers, of which the first two lead into the third.
        let failure = unsafe {
            GetSecurityInfo(
                file.as_raw_handle(),
                SE_FILE_OBJECT,
                OWNER_SECURITY_INFORMATION | DACL_SECURITY_INFORMATION,
                &mut owner,
                null_mut(),
                &mut list,
                null_mut(),
                &mut whole.0,
            )
        };
        if failure != 0 {
            return Err(io::Error::from_raw_os_error(failure.cast_signed()));
        }
        // SAFETY: each is null or what its name says, and `whole` keeps them.
        let (owner, rules) = unsafe { (account(owner)?, rules(list)?) };
        Ok(Self { owner, rules })
    }
}

/// The entries that apply to the file itself.
///
/// # Safety
///
/// `list` must be null or a whole access list.
unsafe fn rules(list: *const ACL) -> io::Result<Vec<Rule>> {
    // SAFETY: the caller vouches for the list.
    let Some(count) = (unsafe { list.as_ref() }).map(|list| list.AceCount) else {
        return Ok(vec![Rule::allowing_all()]);
    };
    let mut rules = Vec::new();
    for index in 0..count.into() {
        // SAFETY: the list has this entry. All entries start with a header, and those of both these
        // kinds go on with the rights and the account.
        unsafe {
            let mut entry = null_mut();
            checked(GetAce(list, index, &mut entry))?;
            let entry = entry.cast::<ACCESS_ALLOWED_ACE>();
            let header = (*entry).Header;
            if u32::from(header.AceFlags) & INHERIT_ONLY_ACE != 0 {
                continue;
            }
            rules.push(match header.AceType.into() {
                kind @ (ACCESS_ALLOWED_ACE_TYPE | ACCESS_DENIED_ACE_TYPE) => Rule {
                    allows: kind == ACCESS_ALLOWED_ACE_TYPE,
                    account: account((&raw mut (*entry).SidStart).cast())?,
                    rights: (*entry).Mask,
                },
                _ => Rule::allowing_all(),
            });
        }
    }
    Ok(rules)
}

/// # Safety
///
/// `identifier` must be null or a whole security identifier.
unsafe fn account(identifier: PSID) -> io::Result<Account> {
    if identifier.is_null() {
        return Ok(EVERYONE.to_owned());
    }
    let mut text = null_mut();
    // SAFETY: the call reads the identifier, and gives a string that ends in a zero.
    unsafe {
        checked(ConvertSidToStringSidW(identifier, &mut text))?;
        let _text = Local(text.cast());
        let length = (0..).take_while(|&at| *text.add(at) != 0).count();
        Ok(String::from_utf16_lossy(slice::from_raw_parts(
            text, length,
        )))
    }
}

/// The user for whom the process runs.
pub(super) fn this_user() -> io::Result<Account> {
    const OWN_TOKEN: HANDLE = ptr::without_provenance_mut(-4_isize as usize);

    #[derive(Default)]
    #[repr(C)]
    struct Answer(TOKEN_USER, [u32; SECURITY_MAX_SID_SIZE as usize / 4]);

    let (mut answer, mut size) = (Answer::default(), size_of::<Answer>() as u32);
    let into = (&raw mut answer).cast();
    // SAFETY: the call writes at most `size` bytes: a `TOKEN_USER`, then what that points to.
    unsafe {
        checked(GetTokenInformation(
            OWN_TOKEN, TokenUser, into, size, &mut size,
        ))?;
        account(answer.0.User.Sid)
    }
}
