//! Reads users' files into checked, typed values.
