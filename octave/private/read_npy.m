function values = read_npy(name)
% Reads what --snapshot writes: version 1 of NumPy's format, with doubles in row-major order.
    file = fopen(name, 'r', 'ieee-le');
    closer = onCleanup(@() fclose(file)); %#ok<NASGU>
    fseek(file, 8, 'bof');
    header = fread(file, [1, fread(file, 1, 'uint16')], 'uint8=>char');
    shape = regexp(header, '''<f8''.*False.*\(([\d, ]+)\)', 'tokens', 'once');
    if isempty(shape)
        error('weft:failed', 'the snapshot has an unexpected header: %s', header);
    end
    shape = sscanf(strrep(shape{1}, ',', ' '), '%d')';
    values = fread(file, prod(shape), 'double');
    if numel(shape) > 1
        values = permute(reshape(values, fliplr(shape)), numel(shape):-1:1);
    end
end
