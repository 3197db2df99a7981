import ts from 'typescript';

/** A strict app's settings. Bundler resolution accepts relative imports with and without `.js`. */
export const appOptions = {
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Force,
  target: ts.ScriptTarget.ES2023,
  strict: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  noEmit: true,
  types: ['node'],
};

/** Errors in the given files only: other packages' declarations are not ours to mend. */
export function errorsIn(program, files) {
  return files
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, code, messageText }) => ({
      file: file.fileName,
      line: file.getLineAndCharacterOfPosition(start).line + 1,
      message: `TS${code}: ${ts.flattenDiagnosticMessageText(messageText, '\n  ')}`,
    }));
}
