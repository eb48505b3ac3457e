"""From trial cuts to models and plans. It needs nothing of the bench."""
