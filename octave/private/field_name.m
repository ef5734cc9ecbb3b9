function name = field_name(text)
% A name that a struct can have: cells_0.5 becomes cells_0_5, and $days becomes days.
    name = regexprep(text, {'^\$', '\W', '^([^A-Za-z])'}, {'', '_', 'x$1'});
end
