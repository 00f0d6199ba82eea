" Highlighting for Inforce's product, fund and regime files.
if exists("b:current_syntax")
  finish
endif
let b:current_syntax = "inforce"

syntax keyword Keyword if then else and or not div mod for check
syntax keyword Boolean true false
syntax match Function /\v<\K\k*\ze\(/
syntax match Keyword /\v^\s*warn\ze\s+if>|<at\s+(start|middle|end)>|<(at|when|in|to|from|usually)\ze\s+[^ =*/+]/
syntax match Statement /\v^\s*override\ze\s+\K/
syntax match Statement /\v^\s*(override\s+)?(assume|balance|earnings|function|include|income|market|outgo|policy|report|table)\ze\s+(\K|")/
syntax match Type /\v:@1<=\s*(list of\s+)?(number|integer|rate|boolean|date|text|one of)>/
syntax match Number /\v<(\d{4}-\d\d-\d\d|\d[0-9_]*(\.\d[0-9_]*)?([eE][+-]?\d+)?(\%|bp)?)/
syntax match String /\v"([^"]|"")*"?/
syntax match Comment /#.*/
