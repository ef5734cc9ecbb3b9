function write_npy(name, values)
% Writes an array in NumPy's format, in its own column-major order.
    if ~(isnumeric(values) || islogical(values)) || ~isreal(values)
        error('weft:usage', 'initial values must be real numbers');
    end
    header = sprintf('{''descr'': ''<f8'', ''fortran_order'': True, ''shape'': (%s)}', sprintf('%d,', size(values)));
    header = [header, blanks(63 - mod(10 + numel(header), 64)), char(10)];
    file = fopen(name, 'w', 'ieee-le');
    closer = onCleanup(@() fclose(file)); %#ok<NASGU>
    fwrite(file, [147, double('NUMPY'), 1, 0], 'uint8');
    fwrite(file, numel(header), 'uint16');
    fwrite(file, header, 'uint8');
    fwrite(file, full(double(values)), 'double');
end
