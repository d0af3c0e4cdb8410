// The files that a user drops on the page, or picks.

/** A toolchain's files lie no deeper than this in a download. */
const DEEPEST = 3;

async function entriesOf(directory: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const [reader, all] = [directory.createReader(), [] as FileSystemEntry[]];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (batch.length === 0) return all;
    all.push(...batch);
  }
}

/** With those in folders, the nearest first. */
export async function droppedFiles(transfer: DataTransfer): Promise<File[]> {
  let level = [...transfer.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (!level.some((entry) => entry.isDirectory)) return [...transfer.files];
  const files: File[] = [];
  for (let depth = 0; depth <= DEEPEST; depth++) {
    const next: FileSystemEntry[] = [];
    for (const entry of level.filter(({ name }) => !name.startsWith("."))) {
      if (entry.isDirectory) next.push(...(await entriesOf(entry as FileSystemDirectoryEntry)));
      else
        files.push(
          await new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)),
        );
    }
    level = next;
  }
  return files;
}

/** Likewise. The picker is emptied, so that it takes the same files again. */
export function pickedFiles(picker: HTMLInputElement): File[] {
  const depth = (file: File) => file.webkitRelativePath.split("/").length;
  const files = [...(picker.files ?? [])].sort((one, other) => depth(one) - depth(other));
  picker.value = "";
  return files;
}
