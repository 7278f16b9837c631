"""Methods to read and to change, as steps. `rdex` holds RDEx's, and `sets` says what a set of them is."""

METHODS = dict.fromkeys(["plain-rdex", "plain-cask", "cask-paper"], "rdex_set") | {
    "plain-rde26": "rde26_set",
    "plain-rdex-mop": "multi_set",
}
