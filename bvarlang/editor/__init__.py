"""What an editor needs: diagnostics, completion, the language server and a TextMate grammar."""
