"""swsieve's engine. Use it through the package `swsieve`: nothing here is a public interface."""
