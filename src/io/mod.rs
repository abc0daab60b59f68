//! Mesh readers, frame writers and the model file.
