// The buttons that copy a study's replay commands.

for (const button of document.querySelectorAll(".runs button")) {
  button.onclick = async () => {
    const command = button.previousElementSibling;
    try {
      await navigator.clipboard.writeText(command.textContent);
      button.textContent = "Copied";
    } catch {
      // A browser may keep a local file from the clipboard. The reader can then copy by hand.
      getSelection().selectAllChildren(command);
      button.textContent = "Selected";
    }
  };
  button.onblur = () => (button.textContent = "Copy");
}
