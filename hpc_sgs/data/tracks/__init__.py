"""From a laboratory's files to statistics that a closure can be trained on."""
