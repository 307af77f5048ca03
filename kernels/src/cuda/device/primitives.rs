//! Everything that the kernels need of the GPU itself.
//!
//! Entry points, indexes, barriers and shared memory come from `core::arch::nvptx`, or from
//! `cuda_std` with the feature `rust-cuda`. Neither has the rest: shuffles and votes are LLVM's
//! intrinsics, and the remainder is inline PTX.

use core::mem::MaybeUninit;

pub use platform::*;

use crate::cuda::abi::Ptr;

const WHOLE_WARP: u32 = u32::MAX;

/// Inline PTX whose result depends on its operands alone. It can be type-checked on any target.
#[cfg(target_arch = "nvptx64")]
macro_rules! ptx {
    ($template:literal, $result:ident $(, $class:ident $input:expr)* $(; $constant:expr)?) => {{
        let output;
        // SAFETY: the instruction reads and writes only the registers that it names.
        unsafe {
            core::arch::asm!(
                $template, out($result) output, $(in($class) $input,)* $(const $constant,)?
                options(pure, nomem, nostack),
            );
        }
        output
    }};
}

/// Like `ptx!`, for an instruction that must stay where it is, with any number of outputs.
#[cfg(target_arch = "nvptx64")]
macro_rules! ptx_in_place {
    ($template:literal, [$($output:expr),*] $(, $class:ident $input:expr)*) => {
        core::arch::asm!($template, $(out(reg32) $output,)* $(in($class) $input,)* options(nostack))
    };
}

#[cfg(not(target_arch = "nvptx64"))]
macro_rules! ptx {
    ($template:literal, $result:ident $(, $class:ident $input:expr)* $(; $constant:expr)?) => {
        $crate::cuda::device::primitives::off_device(($($input,)* $($constant,)?))
    };
}

#[cfg(not(target_arch = "nvptx64"))]
macro_rules! ptx_in_place {
    ($template:literal, [$($output:expr),*] $(, $class:ident $input:expr)*) => {{
        let _value: u32 = off_device_in_place(($($input,)*));
        $($output = _value;)*
    }};
}

/// What an instruction becomes when this module is only being type-checked.
#[cfg(not(target_arch = "nvptx64"))]
pub fn off_device<T, U>(_operands: T) -> U {
    unimplemented!("PTX runs only on a GPU")
}

/// The same, as unsafe as the instruction is.
#[cfg(not(target_arch = "nvptx64"))]
unsafe fn off_device_in_place<T>(operands: T) -> u32 {
    off_device(operands)
}

/// Declares an entry point of a PTX module. It takes one structure from `abi`, by value.
macro_rules! kernel {
    ($module:literal, $name:ident($argument:ident: $type:ty) $body:block) => {
        /// A CUDA entry point.
        ///
        /// # Safety
        /// The launch and its argument must be as the argument's type describes.
        #[cfg(all(ptx = $module, not(feature = "rust-cuda")))]
        #[unsafe(no_mangle)]
        pub unsafe extern "ptx-kernel" fn $name($argument: $type) {
            // SAFETY: the host promises it.
            unsafe { $body }
        }

        /// A CUDA entry point.
        ///
        /// # Safety
        /// The launch and its argument must be as the argument's type describes.
        #[cfg(feature = "rust-cuda")]
        #[cuda_std::kernel]
        pub unsafe fn $name($argument: $type) {
            // SAFETY: the host promises it.
            unsafe { $body }
        }
    };
}

// What a whole warp must do together is no inline PTX, which LLVM would feel free to copy into both
// arms of a branch on which the lanes disagree.
mod together {
    unsafe extern "C" {
        #[cfg(not(feature = "rust-cuda"))]
        #[link_name = "llvm.nvvm.bar.warp.sync"]
        pub fn sync(members: u32);
        #[cfg_attr(target_arch = "nvptx64", link_name = "llvm.nvvm.shfl.sync.up.i32")]
        pub fn shuffle_up(members: u32, value: u32, distance: u32, lowest_lane: u32) -> u32;
        #[cfg_attr(target_arch = "nvptx64", link_name = "llvm.nvvm.shfl.sync.idx.i32")]
        pub fn shuffle(members: u32, value: u32, source: u32, highest_lane: u32) -> u32;
        #[cfg_attr(target_arch = "nvptx64", link_name = "llvm.nvvm.vote.ballot.sync")]
        pub fn ballot(members: u32, vote: bool) -> u32;
        #[cfg_attr(target_arch = "nvptx64", link_name = "llvm.nvvm.vote.any.sync")]
        pub fn any(members: u32, vote: bool) -> bool;
    }
}

#[cfg(not(feature = "rust-cuda"))]
mod platform {
    use core::arch::{global_asm, nvptx};

    global_asm!(".extern .shared .align 16 .b8 shared_memory[];");

    /// This thread's index in its block.
    #[inline(always)]
    pub fn thread() -> u32 {
        // SAFETY: reads a special register.
        unsafe { nvptx::_thread_idx_x() as u32 }
    }

    /// The threads in a block.
    #[inline(always)]
    pub fn threads() -> u32 {
        // SAFETY: reads a special register.
        unsafe { nvptx::_block_dim_x() as u32 }
    }

    /// This block's place in the grid.
    #[inline(always)]
    pub fn block() -> (u32, u32) {
        // SAFETY: reads special registers.
        unsafe { (nvptx::_block_idx_x() as u32, nvptx::_block_idx_y() as u32) }
    }

    /// Waits for the whole block, and orders its memory accesses.
    ///
    /// # Safety
    /// Every thread of the block must call it.
    #[inline(always)]
    pub unsafe fn sync_block() {
        // SAFETY: the caller promises it.
        unsafe { nvptx::_syncthreads() }
    }

    /// Waits for the whole warp, and orders its memory accesses.
    ///
    /// # Safety
    /// Every thread of the warp must call it.
    #[inline(always)]
    pub unsafe fn sync_warp() {
        // SAFETY: the caller promises it.
        unsafe { super::together::sync(super::WHOLE_WARP) }
    }

    /// The address, within shared memory, of what the launch asked for.
    #[inline(always)]
    pub fn shared_memory() -> u32 {
        ptx!("mov.u32 {}, shared_memory;", reg32)
    }
}

#[cfg(feature = "rust-cuda")]
mod platform {
    pub use cuda_std::thread::{block_dim_x as threads, thread_idx_x as thread};

    /// This block's place in the grid.
    #[inline(always)]
    pub fn block() -> (u32, u32) {
        (cuda_std::thread::block_idx_x(), cuda_std::thread::block_idx_y())
    }

    /// Waits for the whole block, and orders its memory accesses.
    ///
    /// # Safety
    /// Every thread of the block must call it.
    #[inline(always)]
    pub unsafe fn sync_block() {
        cuda_std::thread::sync_threads();
    }

    /// Waits for the whole warp, and orders its memory accesses.
    ///
    /// # Safety
    /// Every thread of the warp must call it.
    #[inline(always)]
    pub unsafe fn sync_warp() {
        // SAFETY: the caller promises it.
        unsafe { cuda_std::warp::sync_warp(super::WHOLE_WARP) }
    }

    /// The address, within shared memory, of what the launch asked for.
    #[inline(always)]
    pub fn shared_memory() -> u32 {
        let generic = cuda_std::shared::dynamic_shared_mem::<u8>() as u64;
        let address: u64 = ptx!("cvta.to.shared.u64 {}, {};", reg64, reg64 generic);
        address as u32
    }
}

/// This thread's index in its warp. Blocks are whole warps in one dimension.
#[inline(always)]
pub fn lane() -> u32 {
    thread() % 32
}

/// This thread's index along the grid's first dimension.
#[inline(always)]
pub fn grid_thread() -> u32 {
    block().0 * threads() + thread()
}

/// The previous lane's `value`; lane 0 gets its own.
///
/// # Safety
/// Every thread of the warp must call it.
#[inline(always)]
pub unsafe fn shuffle_up(value: u32) -> u32 {
    // SAFETY: the caller promises it.
    unsafe { together::shuffle_up(WHOLE_WARP, value, 1, 0) }
}

/// The `value` of lane `source % 32`.
///
/// # Safety
/// Every thread of the warp must call it.
#[inline(always)]
pub unsafe fn shuffle(value: u32, source: u32) -> u32 {
    // SAFETY: the caller promises it.
    unsafe { together::shuffle(WHOLE_WARP, value, source, 31) }
}

/// A word whose bit i tells whether lane i's `value` is not zero.
///
/// # Safety
/// Every thread of the warp must call it.
#[inline(always)]
pub unsafe fn ballot(value: u32) -> u32 {
    // SAFETY: the caller promises it.
    unsafe { together::ballot(WHOLE_WARP, value != 0) }
}

/// Whether any lane's `condition` holds. The assembler knows that all lanes get the same answer.
///
/// # Safety
/// Every thread of the warp must call it.
#[inline(always)]
pub unsafe fn any(condition: bool) -> bool {
    // SAFETY: the caller promises it.
    unsafe { together::any(WHOLE_WARP, condition) }
}

/// `value`, computed here and not where it is next used. That frees its operands' registers for
/// their next values, which saves moves in a loop.
#[inline(always)]
pub fn settled(value: u32) -> u32 {
    let copy;
    // SAFETY: it only copies a register.
    unsafe { ptx_in_place!("mov.b32 {}, {};", [copy], reg32 value) };
    copy
}

/// Reads 16 bytes of shared memory.
///
/// # Safety
/// `address` must be aligned, within the launch's shared memory, and written before.
#[inline(always)]
pub unsafe fn load_shared(address: u32) -> [u32; 4] {
    let (a, b, c, d);
    // SAFETY: the caller promises it.
    unsafe {
        ptx_in_place!("ld.shared.v4.b32 {{{}, {}, {}, {}}}, [{}];", [a, b, c, d], reg32 address)
    };
    [a, b, c, d]
}

/// Writes 16 bytes of shared memory.
///
/// # Safety
/// `address` must be aligned, within the launch's shared memory, and in no other thread's use.
#[inline(always)]
pub unsafe fn store_shared(address: u32, [a, b, c, d]: [u32; 4]) {
    // SAFETY: the caller promises it.
    unsafe {
        ptx_in_place!(
            "st.shared.v4.b32 [{}], {{{}, {}, {}, {}}};",
            [], reg32 address, reg32 a, reg32 b, reg32 c, reg32 d
        )
    };
}

impl<T: Copy> Ptr<T> {
    /// The address `index * pitch` elements on. In Rust, the compiler would turn this one
    /// instruction into several counters.
    #[inline(always)]
    pub fn strided(self, index: i32, pitch: u32) -> Self {
        let bytes = pitch * size_of::<T>() as u32;
        Self::new(
            ptx!("mad.wide.s32 {}, {}, {}, {};", reg64, reg32 index, reg32 bytes, reg64 self.address()),
        )
    }

    /// Reads element `index`, in the widest pieces that its alignment allows.
    ///
    /// # Safety
    /// It must be within the allocation, written before, and not being written.
    #[inline(always)]
    pub unsafe fn get(self, index: u32) -> T {
        let mut value = MaybeUninit::<T>::uninit();
        for piece in 0..size_of::<T>() / align_of::<T>() {
            let from = self.at(index).address() + (piece * align_of::<T>()) as u64;
            let mut w = [0u32; 4];
            // SAFETY: the caller promises the source, and the piece is within `value`.
            unsafe {
                match align_of::<T>() {
                    1 => ptx_in_place!("ld.global.u8 {}, [{}];", [w[0]], reg64 from),
                    2 => ptx_in_place!("ld.global.u16 {}, [{}];", [w[0]], reg64 from),
                    4 => ptx_in_place!("ld.global.b32 {}, [{}];", [w[0]], reg64 from),
                    8 => {
                        ptx_in_place!("ld.global.v2.b32 {{{}, {}}}, [{}];", [w[0], w[1]], reg64 from)
                    }
                    _ => ptx_in_place!(
                        "ld.global.v4.b32 {{{}, {}, {}, {}}}, [{}];", [w[0], w[1], w[2], w[3]], reg64 from
                    ),
                }
                let to = value.as_mut_ptr().cast::<u8>().add(piece * align_of::<T>());
                to.copy_from_nonoverlapping(w.as_ptr().cast(), align_of::<T>());
            }
        }
        // SAFETY: the pieces cover it.
        unsafe { value.assume_init() }
    }

    /// Writes element `index`, which must be made of whole words.
    ///
    /// # Safety
    /// It must be within the allocation, and in no other thread's use.
    #[inline(always)]
    pub unsafe fn set(self, index: u32, value: T) {
        const { assert!(align_of::<T>() >= 4) };
        for piece in 0..size_of::<T>() / align_of::<T>() {
            let to = self.at(index).address() + (piece * align_of::<T>()) as u64;
            let mut w = [0u32; 4];
            // SAFETY: the caller promises the destination, and the piece is within `value`.
            unsafe {
                let from = (&raw const value).cast::<u8>().add(piece * align_of::<T>());
                from.copy_to_nonoverlapping(w.as_mut_ptr().cast(), align_of::<T>());
                match align_of::<T>() {
                    4 => ptx_in_place!("st.global.b32 [{}], {};", [], reg64 to, reg32 w[0]),
                    8 => ptx_in_place!(
                        "st.global.v2.b32 [{}], {{{}, {}}};", [], reg64 to, reg32 w[0], reg32 w[1]
                    ),
                    _ => ptx_in_place!(
                        "st.global.v4.b32 [{}], {{{}, {}, {}, {}}};",
                        [], reg64 to, reg32 w[0], reg32 w[1], reg32 w[2], reg32 w[3]
                    ),
                }
            }
        }
    }
}

/// Adds to a counter and gives what it held.
///
/// # Safety
/// `counter` must be initialised global memory that is changed only atomically.
#[inline(always)]
pub unsafe fn atomic_add(counter: Ptr<u32>, value: u32) -> u32 {
    let before;
    // SAFETY: the caller promises it.
    unsafe {
        ptx_in_place!("atom.global.add.u32 {}, [{}], {};", [before], reg64 counter.address(), reg32 value)
    };
    before
}

/// Raises a score to at least `value`.
///
/// # Safety
/// `score` must be initialised global memory that is changed only atomically.
#[inline(always)]
pub unsafe fn atomic_max(score: Ptr<i32>, value: i32) {
    // SAFETY: the caller promises it.
    unsafe {
        ptx_in_place!("red.global.max.s32 [{}], {};", [], reg64 score.address(), reg32 value)
    };
}

/// Any boolean function of three words, given by its value for `0xf0`, `0xcc` and `0xaa`.
#[inline(always)]
pub fn lop3<const TABLE: i32>(a: u32, b: u32, c: u32) -> u32 {
    ptx!("lop3.b32 {}, {}, {}, {}, {};", reg32, reg32 a, reg32 b, reg32 c; TABLE)
}

/// Four of the eight bytes of `low` and `high`, each named by a hexadecimal digit of `PICKS`.
#[inline(always)]
pub fn permute<const PICKS: u32>(low: u32, high: u32) -> u32 {
    ptx!("prmt.b32 {}, {}, {}, {};", reg32, reg32 low, reg32 high; PICKS)
}

/// The nearest half-precision number.
#[inline(always)]
pub fn half_precision(value: i32) -> u16 {
    ptx!("cvt.rn.f16.s32 {}, {};", reg16, reg32 value)
}

macro_rules! packed {
    ($($(#[$doc:meta])* $name:ident($($operand:ident),+) = $template:literal;)+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name($($operand: u32),+) -> u32 {
            ptx!($template, reg32, $(reg32 $operand),+)
        }
    )+};
}

packed! {
    /// `sum`, plus the products of the bytes of `a` and `b` in each place.
    dot_bytes(a, b, sum) = "dp4a.u32.u32 {}, {}, {}, {};";
    /// The same, with signed bytes.
    dot_signed_bytes(a, b, sum) = "dp4a.s32.s32 {}, {}, {}, {};";
    /// Two half-precision sums.
    add_f16x2(a, b) = "add.rn.f16x2 {}, {}, {};";
    /// Two half-precision differences.
    sub_f16x2(a, b) = "sub.rn.f16x2 {}, {}, {};";
    /// Two half-precision maxima. From sm_80.
    max_f16x2(a, b) = "max.f16x2 {}, {}, {};";
    /// `max(a * b + c, 0)`, twice. From sm_80.
    fma_relu_f16x2(a, b, c) = "fma.rn.relu.f16x2 {}, {}, {}, {};";
    /// Two wrapping 16-bit sums. From sm_90.
    add_s16x2(a, b) = "add.s16x2 {}, {}, {};";
    /// Two signed 16-bit maxima. From sm_90.
    max_s16x2(a, b) = "max.s16x2 {}, {}, {};";
    /// `max(a, b, 0)`, twice. From sm_90.
    max_relu_s16x2(a, b) = "max.relu.s16x2 {}, {}, {};";
}
