//! Stands in for the module `cuda` in a build without that feature.

use super::Device;

pub(crate) fn discover(_ordinal: Option<u32>, _warm: bool) -> Result<Vec<Box<dyn Device>>, String> {
    Err("this program was built without swsieve's feature `cuda`".into())
}
