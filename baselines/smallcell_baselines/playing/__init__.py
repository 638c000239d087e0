"""Playing a policy's episodes, under the settings that it is due."""
