//! Shaded pictures, drawn off-screen.
