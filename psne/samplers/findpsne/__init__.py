"""The paper's fixed-confidence algorithm. docs/theory/findpsne.md says where it departs."""
