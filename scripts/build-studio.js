/** Bundles studio/ into `outdir`, with the licence of each package that goes into it. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

export async function buildStudio(outdir) {
  const { metafile } = await build({
    entryPoints: { studio: 'studio/main.tsx', index: 'studio/index.html' },
    outdir,
    loader: { '.html': 'copy' },
    bundle: true,
    minify: true,
    metafile: true,
    preserveSymlinks: true,
    target: 'es2022',
    logLevel: 'warning',
  });
  const packages = new Set(
    Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const texts = [...packages].map(
    (path) =>
      `${path}\n\n${readFileSync(`${path}/${readdirSync(path).find((name) => /^licen[cs]e/i.test(name))}`, 'utf8')}`,
  );
  writeFileSync(`${outdir}/THIRD-PARTY.txt`, texts.join('\n\n'));
}
