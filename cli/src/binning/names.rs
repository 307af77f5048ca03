//! File names made from ids, which may hold anything.

use std::collections::HashSet;

/// Leaves room for the rest of the pattern within the 255 bytes of a file name.
const LONGEST: usize = 120;

/// Which letters and digits a name keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Script {
    Ascii,
    Any,
}

/// One name an id, each safe in a path and in a shell, and distinct even where case is ignored.
///
/// An id that is already safe keeps its name, unless an earlier one has it.
pub fn distinct_names(ids: &[&str], script: Script) -> Vec<String> {
    let mut names: Vec<String> = ids.iter().map(|id| safe(id, script)).collect();
    let mut order: Vec<usize> = (0..ids.len()).collect();
    order.sort_by_key(|&index| names[index] != ids[index]);
    let mut taken = HashSet::new();
    order.retain(|&index| !taken.insert(names[index].to_lowercase()));
    for index in order {
        while !taken.insert(names[index].to_lowercase()) {
            names[index] = format!("{}_{index}", names[index]);
        }
    }
    names
}

fn safe(id: &str, script: Script) -> String {
    let keep = |(place, letter): (usize, char)| match letter {
        'A'..='Z' | 'a'..='z' | '0'..='9' => letter,
        '.' | '-' | '+' if place > 0 => letter,
        _ if script == Script::Any && letter.is_alphanumeric() => letter,
        _ => '_',
    };
    let mut name: String = id.chars().take(LONGEST).enumerate().map(keep).collect();
    name.truncate(name.floor_char_boundary(LONGEST));
    if name.is_empty() { "_".into() } else { name }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_cannot_leave_the_folder_hide_or_pass_for_options() {
        let ids = ["../up", "/etc/x", "..", "-rf", "", "sp|P1|é", "BC-1.a"];
        let names = distinct_names(&ids, Script::Ascii);
        assert_eq!(names, ["_._up", "_etc_x", "_.", "_rf", "_", "sp_P1__", "BC-1.a"]);
    }

    #[test]
    fn safe_ids_keep_their_names_and_the_rest_get_their_index() {
        let names = distinct_names(&["a/b", "a_b", "A_B", "a_b_0", "a_b"], Script::Ascii);
        assert_eq!(names, ["a_b_0_0", "a_b", "A_B_2", "a_b_0", "a_b_4"]);
    }

    #[test]
    fn names_in_any_script_keep_their_letters_within_the_bytes_of_a_file_name() {
        let names = distinct_names(&["Müller 1", "MÜLLER/1", &"样".repeat(99)], Script::Any);
        assert_eq!(names, ["Müller_1", "MÜLLER_1_1", &"样".repeat(40)]);
    }
}
