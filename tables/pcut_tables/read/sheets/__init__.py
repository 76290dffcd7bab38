"""Text files and workbooks, in which the table and its header have to be found."""
