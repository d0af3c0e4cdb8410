//! The file layer on the devices and commands of Windows.
