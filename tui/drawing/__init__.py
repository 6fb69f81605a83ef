"""From plain descriptions of charts and tables to lines of styled text. No widgets, no state."""
